"""Quality control: `measures` of one blow, a `review` of the blows at a point, and the `snr` of their stack."""
