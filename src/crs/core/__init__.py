"""What all stages share: the survey, the event table, operators, semblance, rays, errors and limits."""
