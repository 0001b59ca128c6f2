"""Pictures made of terminal cells. Nothing here knows about surveys or widgets."""
