import doctest
import re
from pathlib import Path

from calbench import uncertainty
from calbench.lab.folder import Lab
from calbench.workflows.studies.model_files import evaluate_model

DOCS = Path(__file__).resolve().parents[2] / "docs"


def examples(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_python_examples_print_what_the_manual_says():
    text = "\n".join([*examples("python.md", "pycon"), uncertainty.__doc__])
    test = doctest.DocTestParser().get_doctest(text, {}, "python.md", "docs/python.md", 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.failed == 0
    assert outcome.attempted > 30


def test_the_first_model_file_of_the_manual_runs(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(examples("model-files.md", "toml")[0], encoding="utf-8")
    (result,) = evaluate_model(Lab.at(), path).to_json()["results"]
    assert round(result["value"]) == round(240 * 3.3021 / 2.4012)
