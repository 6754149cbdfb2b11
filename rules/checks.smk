"""Measurements that only the verdict needs."""

CHECKS = [f"{OUT}/remedies.npz"]


rule try_remedies:
    """What the band, the mutes and a lack of residual statics leave out."""
    input:
        **CORRECTED,
        **({"near_surface": f"{OUT}/near_surface.nc"} if CONFIG.needs_first_breaks() else {}),
        headers=rules.ingest.output.headers,
        corrections=f"{OUT}/near_surface/corrections.npz" if CONFIG.near_surface.corrects() else [],
        plan=PLAN,
        events=[] if CONFIG.statics.iterations else of_tiles("final", "optimised"),
    output:
        trials=CHECKS[0],
    params:
        settings=SEARCH(2, "input", "preprocess", "stack", "near_surface_velocity", *CORRECTIONS),
    threads: THREADS
    resources:
        **needs(20, 1.5),
    log:
        f"{LOGS}/try_remedies.log",
    benchmark:
        f"{BENCHMARKS}/try_remedies.tsv"
    script:
        "../scripts/try_remedies.py"


if CONFIG.velocity.model is not None:
    CHECKS += [*rules.picks.output, f"{OUT}/velocity/given_points.csv"]


if CONFIG.velocity.model is not None and CONFIG.is_volume:

    rule check_given_volume:
        """The user's model beside the one that the picks ask for."""
        input:
            picks=f"{OUT}/picks.csv",
            model=MODEL,
        output:
            points=CHECKS[-1],
        params:
            settings=settings(1),
        resources:
            **needs(60, 0.3),
        log:
            f"{LOGS}/check_given_volume.log",
        benchmark:
            f"{BENCHMARKS}/check_given_volume.tsv"
        script:
            "../scripts/check_given_volume.py"

elif CONFIG.velocity.model is not None:

    rule check_given_model:
        """The picks in the user's model, beside the model that they ask for."""
        input:
            **CORRECTED,
            **NEAR_SURFACE,
            stack=f"{OUT}/stack.nc",
            picks=f"{OUT}/picks.csv",
            velocity=f"{OUT}/velocity.nc",
        output:
            points=CHECKS[-1],
        params:
            settings=settings(2),
        threads: SIDE_THREADS
        resources:
            **needs(45, 1.8),
        log:
            f"{LOGS}/check_given_model.log",
        benchmark:
            f"{BENCHMARKS}/check_given_model.tsv"
        script:
            "../scripts/check_given_model.py"
