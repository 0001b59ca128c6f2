"""Phase velocity of surface waves: images, automatic picks, sections along a line and two-station curves."""
