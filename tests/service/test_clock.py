from spanwatch.service.clock import SteadyClock
from tests.service.rig import Clock


def clocks():
    wall, elapsed = Clock(), Clock()

    def pass_seconds(seconds):
        wall.now, elapsed.now = wall.now + 1000 * seconds, elapsed.now + 1000 * seconds

    return SteadyClock(wall, elapsed), wall, pass_seconds


def test_a_step_forward_is_followed_at_once():
    clock, wall, _ = clocks()
    wall.now += 3_600_000
    assert clock() == wall.now


def test_a_small_step_back_is_made_up_by_running_slowly():
    clock, wall, pass_seconds = clocks()
    before = clock()
    wall.now -= 20_000
    pass_seconds(100)
    assert clock() == before + 90_000
    pass_seconds(101)
    assert clock() == wall.now


def test_a_large_step_back_is_believed_after_ten_minutes():
    clock, wall, pass_seconds = clocks()
    before = clock()
    wall.now -= 3_600_000
    pass_seconds(599)
    assert clock() > before
    pass_seconds(2)
    assert clock() == wall.now


def test_a_restart_continues_from_a_cycle_that_is_a_little_ahead():
    clock, wall, _ = clocks()
    clock.continue_from(wall.now + 3_600_000)
    assert clock() == wall.now
    clock.continue_from(wall.now + 30_000)
    assert clock() == wall.now + 30_000
