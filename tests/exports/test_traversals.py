import gzip

import tbi_graph
from tbi_loaders import load_gps


def test_a_suffix_in_capitals_is_compressed_too(fresh, town, tmp_path):
    workspace = fresh()
    load_gps(min(town.gps.iterdir()), workspace=workspace)
    for name in ("plain.csv", "packed.CSV.GZ"):
        tbi_graph.export_traversals(tmp_path / name, workspace=workspace)
    assert gzip.decompress((tmp_path / "packed.CSV.GZ").read_bytes()) == (tmp_path / "plain.csv").read_bytes()
