"""Keep only the highest ranked rules of a model that has been scored, for `--max-rules`."""

from hierox_spark.model.manifest import Manifest, Part
from hierox_spark.model.pruned import store_pruned
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.workers import Executors
from hierox_spark.runtime.run import Run
from hierox_spark.settings.pruning import Pruning
from hierox_spark.stages.method import Findings
from hierox_spark.stages.word_tables import load_vocabulary


def prune(
    run: Run, most: int, rules: list[Part], details: Manifest, findings: Findings
) -> tuple[list[Part], Manifest]:
    """Run the stage on what `score` returned, and return the same for the rules that stay."""

    def jobs() -> tuple[list[Manifest], Manifest]:
        tables = {"rules": [part.as_json() for part in rules]}
        manifest = {**details, "statistics": findings.statistics, "tables": tables}
        model = StoredModel(run.scratch.folder, manifest, load_vocabulary(run.scratch))
        workers = Executors(model, run.cluster)
        parts, changes = store_pruned(workers, Pruning(max_rules=most), run.scratch.folder)
        return [part.as_json() for part in parts], changes

    if findings.statistics["rules"] <= most:
        return rules, details
    files, changes = run.step("prune rules", jobs)
    findings.statistics["rules"] = changes["statistics"]["rules"]
    return [Part(**part) for part in files], {**details, "pruning": changes["pruning"]}
