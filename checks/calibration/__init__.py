"""Whether `/v1/assessments` means what it says, on simulated stocks whose truth is known."""
