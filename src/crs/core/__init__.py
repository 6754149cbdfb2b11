"""What all stages share: the survey, the event table, operators, rays, errors and limits."""
