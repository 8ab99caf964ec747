"""The thesis on the Addis Ababa Light Rail Transit.

"Development of maintenance model and strategies of AALRT railway track line". In the claims, d, dc and c are
its three lambdas.
"""

from derive.papers.aalrt import dormant, estimates, track

CLAIMS = [*dormant.CLAIMS, *estimates.CLAIMS, *track.CLAIMS]
