"""What a person sees: commands, dashboard, figures and report."""
