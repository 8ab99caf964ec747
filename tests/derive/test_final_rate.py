from derive.repair.cycles import LAST_HAZARD, MEAN_REPAIR, Cycle, final_rate


def test_the_last_hazard_sets_the_rate_only_if_work_adds_to_the_age():
    growing = Cycle(factor=1, kept=2, worked=0.5, idle=0, setback=0, repair_time=0)
    assert final_rate(growing) == 1 / (1 / LAST_HAZARD + MEAN_REPAIR)
    assert final_rate(growing._replace(worked=0)) is None
