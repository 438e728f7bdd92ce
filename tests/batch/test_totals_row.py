"""A last row of totals below a list of pairs is no trip."""

import io

import pandas as pd
import pytest

import kspwlo

NETWORK = kspwlo.Network.from_edges([(1, 2, 1), (2, 3, 1), (3, 5, 1)], directed=False)


def demands(pairs, network=NETWORK):
    return kspwlo.solve_many(network, pairs, k=1)["demand"].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "source,target,demand\n1,2,10\n2,3,20\nTotal,,30\n",
        "source,target,demand\n1,2,10\n2,3,20\n,Sum:,30\n",
        "source,target,demand\n1,2,10\n2,3,20\n,,30\n",
        "source,target,demand\n1,2,10\n2,3,20\nTotal,5,30\n",
        "id,source,target,demand\n1,1,2,10\n2,2,3,20\nTotal,3,5,30\n",
        "who,source,target,demand\nAnn,1,2,10\nBo,2,3,20\nGrand total,,,30\n",
    ],
)
def test_totals_are_skipped_in_a_file_and_in_a_frame(tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    assert demands(tmp_path / "pairs.csv") == demands(pd.read_csv(io.StringIO(text))) == [10, 20]


def test_totals_that_pandas_added_are_skipped():
    pairs = pd.DataFrame({"source": [1, 2], "target": [2, 3], "demand": [10, 20]})
    pairs.loc["Total"] = pairs.sum()
    assert demands(pairs) == [10, 20]


@pytest.mark.parametrize(
    "text", ["who,source,target,demand\nShell,1,2,10\nTotal,2,3,20\n", "source,target,demand\n1,2,10\n,,20\n"]
)
def test_other_last_rows_stay(tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    assert demands(tmp_path / "pairs.csv") == [10, 20]


def test_a_node_may_be_called_total():
    pairs = pd.DataFrame({"source": ["Mill", "Total"], "target": ["Total", "Mill"], "demand": [10, 20]})
    assert demands(pairs, kspwlo.Network.from_edges([("Mill", "Total", 1)], directed=False)) == [10, 20]
