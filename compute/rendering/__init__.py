"""From numbers to pictures: colour ranges, map images, contours and figures."""
