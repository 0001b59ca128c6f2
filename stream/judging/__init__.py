"""What the judge and the adviser need besides the science: who is compared with whom, and the operator's word."""
