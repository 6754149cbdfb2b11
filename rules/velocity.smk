"""Picks, tomography, and updates from image gathers. Nothing here reads the `migration` section."""

MODELS = f"{OUT}/velocity"
VELOCITY = [f"{OUT}/velocity.nc"]


rule picks:
    """Pick the stack's events, or check and complete the user's picks."""
    input:
        **TRACES,
        stack=f"{OUT}/stack.nc",
        events=f"{OUT}/events.csv",
    output:
        picks=f"{OUT}/picks.csv",
        rejected=f"{OUT}/rejected_picks.csv",
    params:
        settings=settings(6, "picks"),
    priority: 2  # as `tomography`
    resources:
        **needs(5, 0.4),
    log:
        f"{LOGS}/picks.log",
    benchmark:
        f"{BENCHMARKS}/picks.tsv"
    script:
        "../scripts/picks.py"


if CONFIG.velocity.model is not None:

    rule given_model:
        """The user's finished model, on the line's bins."""
        input:
            **TRACES,
            stack=f"{OUT}/stack.nc",
        output:
            velocity=f"{OUT}/velocity.nc",
        params:
            settings=settings(1, "velocity.model", "velocity.wavelet_delay"),
        resources:
            **needs(5, 0.6),
        log:
            f"{LOGS}/given_model.log",
        benchmark:
            f"{BENCHMARKS}/given_model.tsv"
        script:
            "../scripts/given_model.py"

else:
    UPDATES = range(CONFIG.velocity.updates + 1)
    DIAGNOSTICS = {
        "points": f"{MODELS}/reflection_points.csv",
        "moveout": f"{MODELS}/moveout.csv",
        "flatness": f"{MODELS}/flatness.csv",
        "gathers": f"{MODELS}/gathers.nc",
    }
    VELOCITY += [*rules.picks.output, *DIAGNOSTICS.values()]

    rule tomography:
        """NIP-wave tomography."""
        input:
            **TRACES,
            stack=f"{OUT}/stack.nc",
            picks=f"{OUT}/picks.csv",
            **NEAR_SURFACE,
        output:
            model=f"{MODELS}/0/model.npz",
        params:
            settings=settings(5, "velocity", without=("velocity.updates",)),
        priority: 2  # all depth stages wait for it
        threads: SIDE_THREADS
        resources:
            **needs(10, 0.4),
        log:
            f"{LOGS}/tomography.log",
        benchmark:
            f"{BENCHMARKS}/tomography.tsv"
        script:
            "../scripts/tomography.py"

    rule residual_moveout:
        """Migrate image gathers with one model, and measure their moveout."""
        input:
            **CORRECTED,
            model=f"{MODELS}/{{iteration}}/model.npz",
        output:
            analysis=f"{MODELS}/{{iteration}}/moveout_{{tile}}.npz",
        params:
            settings=settings(4),
        threads: TILE_THREADS
        resources:
            **needs(20, 1.8, tiled=True),
        log:
            f"{LOGS}/residual_moveout_{{iteration}}_{{tile}}.log",
        benchmark:
            f"{BENCHMARKS}/residual_moveout_{{iteration}}_{{tile}}.tsv"
        script:
            "../scripts/residual_moveout.py"

    rule update_model:
        """Invert the moveout that the previous model left."""
        input:
            model=lambda w: f"{MODELS}/{int(w.iteration) - 1}/model.npz",
            analyses=lambda w: [f"{MODELS}/{int(w.iteration) - 1}/moveout_{tile}.npz" for tile in TILES],
        output:
            model=f"{MODELS}/{{iteration}}/model.npz",
        wildcard_constraints:
            iteration=r"[1-9]\d*",
        params:
            settings=settings(5, "velocity.smoothing"),
        threads: THREADS
        resources:
            **needs(12, 0.5),
        log:
            f"{LOGS}/update_model_{{iteration}}.log",
        benchmark:
            f"{BENCHMARKS}/update_model_{{iteration}}.tsv"
        script:
            "../scripts/update_model.py"

    rule final_model:
        """The model with the flattest gathers, and the evidence for it."""
        input:
            geometry=TRACES["geometry"],
            statics=CORRECTED["statics"],
            models=[f"{MODELS}/{n}/model.npz" for n in UPDATES],
            analyses=[f"{MODELS}/{n}/moveout_{tile}.npz" for n in UPDATES for tile in TILES],
        output:
            **DIAGNOSTICS,
            velocity=f"{OUT}/velocity.nc",
        params:
            settings=settings(3),
        resources:
            **needs(4, 0.4),
        log:
            f"{LOGS}/final_model.log",
        benchmark:
            f"{BENCHMARKS}/final_model.tsv"
        script:
            "../scripts/final_model.py"


if CONFIG.velocity.has_wells():
    VELOCITY += [f"{OUT}/misties.csv"]

    rule well_ties:
        """The model's depths against those of the wells."""
        input:
            **TRACES,
            picks=f"{OUT}/picks.csv",
            velocity=f"{OUT}/velocity.nc",
        output:
            misties=f"{OUT}/misties.csv",
        params:
            settings=settings(1, "velocity.check_shots", "velocity.tops"),
        resources:
            **needs(3, 0.4),
        log:
            f"{LOGS}/well_ties.log",
        benchmark:
            f"{BENCHMARKS}/well_ties.tsv"
        script:
            "../scripts/well_ties.py"


rule velocity:
    """The velocity model."""
    input:
        VELOCITY,
