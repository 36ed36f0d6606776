from tests import grids


def test_a_large_grid_s_polls_follow_the_cycles_and_still_expire(make_bench, sqlite_url):
    lines = [grids.line(), *(grids.line(f"line-{n}") for n in range(200))]
    bench = make_bench(sqlite_url, grids.network(*lines))
    service = bench.service

    def polled():
        row = bench.get("ratings")["items"][0]
        return row["current_a"], row["basis"]

    for amps in (700, 900):
        bench.clock.now += 60_000
        bench.feed(amps)
        service.scheduler.run_cycles()
        service.polls.follow(service.network, bench.clock.now)
        assert polled() == (amps, "dynamic")
    bench.clock.now += 181_000
    assert polled() == (None, "static")
