import feeds
import tbi_graph


def test_a_run_stored_with_an_open_range_still_means_its_one_day(neo4j, tmp_path):
    workspace = feeds.load(tmp_path)
    date = feeds.DATES[0]
    run = tbi_graph.find_bottlenecks(workspace=workspace, days=date, **feeds.PEAK)
    path = workspace / "runs" / f"{run.id}.jsonl"
    path.write_text(path.read_text().replace(f'"days": "{date}"', f'"days": "{date}.."'))
    assert f"{date}.." in path.read_text()
    assert tbi_graph.get_run(run.id, workspace=workspace) == run
