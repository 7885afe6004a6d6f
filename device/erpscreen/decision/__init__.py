"""From measures and scores to a Result, with the findings that explain it and the advice that follows."""
