"""The words that people use for columns, events and states. Patterns match whole words of a header."""

import re
from collections.abc import Hashable, Sequence
from enum import IntEnum

import numpy as np

from numeric.cli.data.cells import event_word


class Event(IntEnum):
    failure = 0
    censored = 1
    left = 2
    interval = 3
    start = 4
    skip = 5


_EVENTS = {
    Event.failure: """failures failed fail f exact event observed broken dead death repair repaired 1 yes y
        true cm corrective correctivemaintenance breakdown""",
    Event.censored: """c s suspended suspension right rightcensored end ended running working survived alive
        ok inservice 0 no n false stillrunning stillworking stillinservice stilloperating operating
        operational inoperation inuse notfailed unfailed nofailure survivor surviving susp""",
    Event.left: "leftcensored",
    Event.interval: "intervalcensored",
    Event.start: "installed commissioned new",
}
MEANINGS = {word: event for event, others in _EVENTS.items() for word in (event.name, *others.split())}
EVENT_NAMES = np.array([each.name for each in Event], object)
ANSWERS = dict.fromkeys(["1", "yes", "y", "true"], Event.censored) | dict.fromkeys(
    ["0", "no", "n", "false"], Event.failure
)
"""What a column means that says whether a row is censored."""

NO_FAILURE = re.compile(
    r"\b(?:still|running|surviv\w*|censor\w*|suspended|unfailed|not? (?:\w+ )?(?:fail|fault|defect)\w*|nff"
    r"|in (?:service|use|operation)|operati(?:ng|onal)|working|ongoing|active|alive|intact|healthy|good|ok)\b"
)
"""In a cell: the unit had not failed."""
STILL_RUNNING = re.compile(
    r"(?:still )?(?:running|in (?:service|use|operation))|still (?:working|operating|ok|good)"
    r"|surviv\w*|censored|suspended|unfailed|not failed|no (?:failure|fault found)"
)
"""A whole remark that can hardly be about a failure."""
PLANNED_WORK = re.compile(
    r"(?:(?:annual|\w+ly|routine|scheduled|planned|\d+ ?\w*) )*(?:ppm|pm|prev\w*tive)"
    r"(?: (?:service|maint\w*))?"
    r"|(?:(?:annual|\w+ly|routine|scheduled|planned) )+(?:service|maintenance|inspection)"
)
"""A whole remark that names planned work."""
NO_EVENT = re.compile(
    r"\b(?:pm\d*|ppm|pdm|prev\w*tive|prev|predictive|planned|scheduled|routine|inspection|calibration"
    r"|lubrication|overhaul|upgrade\w*|cancel+ed|cancel|canc|^can$|cncl"
    r"|void|duplicate|rejected|deleted)\b"
)
"""In a cell: the row is planned work, or should not count."""

STATUS = r"status|state|condition|result|outcome|event|disposition|fate|(?:work|order|wo|job|maint\w*) type"
VERDICT = (
    r"fail\w*|censor\w*|suspen\w*|surviv\w*|running|active|alive|planned|unplanned|scheduled|prevent\w*|pm"
    r"|corrective|breakdown|cancel\w*|valid|exclude\w*|include\w*|duplicate|removed|replaced|repaired|renewed"
)
"""In the header of a flag: it bears on whether a row is a failure."""
CAUSE = r"mode|cause|problem|fault|defect|damage|symptom|failure"
REMARK = r"notes?|comments?|remarks?|description|desc|details?|text|summary"
COST = r"\w*costs?|price|amount|spend|expense|budget|usd|eur|gbp|nok|kosten|invoice"
ATTRIBUTE = (
    r"site|plant|location|area|region|zone|building|room|floor|depot|department|dept|line|bay|position|side"
    r"|country|city|customer|client|owner|manufacturer|mfr|mfg|make|maker|brand|oem|vendor|supplier|model"
    r"|series|size|material|colou?r|batch|lot|group|class|family|design|version|variant|technician|tech"
    r"|operator|engineer|inspector|mechanic|crew|team|shift|by|contractor|priority|criticality|critical"
    r"|severity|warranty|temp\w*|load|stress|voltage|volts?|pressure|speed|rpm|power|flow|humidity|vibration"
    r"|duty|environment|lubricant|fluid|sex|gender|treatment|currency|rank|page|rig|lab|fleet|route|curvature"
    r"|^service$|application|month|weekday|season|planner|supervisor|assigned|station|section"
    r"|cent(?:er|re)|craft"
    r"|coating|cooling|mounting|orientation|grade|alloy|oil|grease|fuel|medium|product|process|climate"
    r"|terrain|trade|discipline|cylinder|axle|wheel|channel|slot|phase|level|configuration|revision|firmware"
    r"|diameter|weight|length|rating|(?:asset|equipment|pump|motor|bearing|seal|valve|machine|part) type"
)
"""What describes a unit or its setting, and is no part of its history."""
SETTINGS = re.compile(
    r"north|south|east|west|front|rear|upper|lower|inner|outer|(?:in|out)door|(?:on|off)shore|vertical"
    r"|day|night|summer|winter|wet|dry|hot|cold|high|medium|low|heavy|light|large|small|air|water|steel"
)
"""In a cell: a word that describes a unit or its setting."""
WORK_CLASS = r"class|priority|group"
"""Such a header may describe a unit, or tell planned work from the rest."""
EFFORT = (
    r"labou?r|man|manhours|work|wrench|repair|downtime|down|outage|ttr|mttr|mtbf|mttf|lead|response|travel"
    r"|wait\w*|delay|estimated|est|planned|expected|rated|design|target|warranty|per|spent|overtime|limit"
)
"""In the header of a length of time: it is not a unit's age."""
PAPERWORK = (
    r"closed?|complet\w*|entered|recorded|printed|export\w*|modified|updated|changed|approved|invoiced?"
    r"|due|next|target"
    r"|finish\w*|^end date$|report|warranty|purchased?|order\w*|manufactur\w*|built|deliver\w*"
)
"""In the header of a date: it is neither a unit's start nor an event."""
NUMBERING = r"id|no|nr|num|number|code|tag|serial|ref|seq\w*|index|row|wo|order|ticket|job|specimen"
ASSET = (
    r"asset|equipment|equip|eq|machine|unit|tag|serial|sn|s n|vehicle|truck|bus|car|aircraft|tail|engine|pump"
    r"|motor|compressor|turbine|fan|valve|generator|transformer|device|loco\w*|functional location|floc"
)
ASSET_HEADER = rf"^(?:{ASSET})(?: ?(?:id|no|nr|num|number|code|tag|name|ref|serial))*$"
ORDER_HEADER = r"^(?:wo|work ?order|order|ticket|notification|job)(?: ?(?:id|no|nr|num|number))?$"
QUANTITY = (
    r"counts?|qty|quantity|freq\w*|^(?:number|no|num|n) \w+|(?:number|no|num|nr) of|how many|units|items|pcs"
    r"|pieces|population|(?:sample|group|batch|lot|fleet) size|anzahl|menge|stück|antall|nombre|cantidad"
)
SHARE = r"at risk|remaining units|(?:percent|fraction|share|cum\w*) fail\w*"
TIME = r"times?|age|life\w*|ttf|tbf|duration|elapsed|runtime|uptime|meter|usage|tsn|tso|since|exposure"
BETWEEN = r"tbf|between|gaps?|inter ?arrival|inter ?failure|since (?:the )?(?:last|prev\w*|prior|repair)"
PERHAPS_BETWEEN = (
    rf"{BETWEEN}|ttf|to (?:next )?fail\w*|interval|up ?time|run length|mtbf|since (?!new|install)\w+"
)
AGE = r"age|life\w*|ttf|to failure|duration|in service|since"
CUMULATIVE = r"age|cum\w*|total|meter|odometer|reading|since new|tsn|to date"
SUMS_AND_MEANS = "total|sum|summe|gesamt|somme|suma|totaal|totale|overall|average|avg|mean|mittelwert|moyenne"
SUMMARY = (
    f"{SUMS_AND_MEANS}|median|min|minimum|max|maximum|count|stdev|std|deviation|variance|range|mtbf|mttf|b10"
)
"""In a cell: the row may sum up the others."""
REMARKED = r"target|design|rated|expected|limit|life|beta|eta|shape|scale|fleet"
"""In the first cell of a last row: its figure may be a remark on the others."""


def state_named(cell: str, states: Sequence[Hashable]) -> Hashable | None:
    """The state that a cell spells exactly, or else the only one that it spells loosely."""
    for spell in str, str.casefold, event_word:
        if len(found := [state for state in states if spell(str(state)) == spell(cell)]) == 1:
            return found[0]
    return None
