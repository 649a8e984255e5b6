"""The command line."""

import json

import awkward
import pandas as pd
import pytest
from planted import amounts, attendance, cycle, files
from scipy import sparse

import pcabm
from pcabm.cli import main


@pytest.fixture
def command(tmp_path):
    edges, nodes = (tmp_path / name for name in ("edges.csv", "nodes.csv"))
    for path, upload in zip((edges, nodes), awkward.files(), strict=True):
        path.write_bytes(upload.data)
    return [
        "fit",
        str(edges),
        "--nodes",
        str(nodes),
        "-c",
        awkward.TERMS[0],
        "-c",
        awkward.TERMS[1],
    ]


def test_json_matches_the_library(command, capsys):
    assert main([*command, "-k", "2", "--json"]) == 0
    output, fit = capsys.readouterr(), awkward.fit()
    record = json.loads(output.out)
    assert (record["nodes"], record["ties"]) == (41, fit.n_ties)
    assert record["log_likelihood"] == fit.log_likelihood
    assert record["coefficients"] == fit.coefficients.to_dict("index")
    assert record["labels"] == fit.labels.to_dict() and record["labels"]["loner"] is None
    assert "without ties ('loner')" in output.err


def test_summary_and_options(command, capsys):
    options = ["-k", "2", "--method", "pl", "--seed", "3", "--errors", "robust"]
    assert main([*command, *options, "--largest-component"]) == 0
    output = capsys.readouterr()
    assert "(PL), seed 3" in output.out and "robust (HC0) standard errors" in output.out
    assert "outside the largest component" in output.err and "Left out" not in output.out


@pytest.mark.parametrize(
    "extra", [["-k", "99"], ["-k", "2", "-c", "same(x)"], ["-k", "2", "--nodes", "no"]]
)
def test_bad_input_is_one_message(command, capsys, extra):
    assert main([*command, *extra]) == 1
    output = capsys.readouterr()
    assert output.out == "" and output.err.startswith("pcabm: ") and output.err.count("\n") == 1


def test_degree_correction_and_automatic_k(command, capsys):
    assert main([*command, "-k", "auto", "--degree-corrected", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    fit = pcabm.fit(awkward.network(), awkward.TERMS, "auto", degree_corrected=True)
    assert (record["k"], record["errors"], record["degree_corrected"]) == (2, "node", True)
    assert record["coefficients"] == fit.coefficients.to_dict("index")
    assert record["activity"] == fit.activity.to_dict() and record["evidence"] == fit.evidence
    with pytest.raises(SystemExit):
        main([*command, "-k", "many"])
    assert "neither a whole number nor auto" in capsys.readouterr().err


def test_direction_modes_and_family_have_flags(tmp_path, capsys):
    def run(network, *flags):
        (tmp_path / "ties.csv").write_bytes(files(network)[0])
        assert main(["fit", str(tmp_path / "ties.csv"), "--json", *flags]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out), printed.err

    record, _ = run(cycle(0), "-k", "3", "--directed", "--degree-corrected")
    assert record["directed"] and record["ties"] == cycle(0).n_ties
    assert set(record["activity"]["n0"]) == {"sending", "receiving"}
    record, _ = run(attendance(0), "-k", "2,3", "--two-mode", "--family", "logit")
    assert (record["k_by_mode"], record["family"], record["modes"]["n179"]) == ([2, 3], "logit", 2)
    assert "--family logit" in run(attendance(0), "-k", "2", "--two-mode")[1]


def test_the_ties_can_choose_the_family(tmp_path, capsys):
    ties = sparse.triu(amounts(0, "ties", 60).adjacency).tocoo()
    rows = pd.DataFrame({"from": ties.row, "to": ties.col, "weight": ties.data})
    rows.to_csv(tmp_path / "flows.csv", index=False)
    assert main(["fit", str(tmp_path / "flows.csv"), "-k", "3", "--family", "auto", "--json"]) == 0
    out, notes = capsys.readouterr()
    assert json.loads(out)["family"] == "hurdle" and "That is --family hurdle" in notes
