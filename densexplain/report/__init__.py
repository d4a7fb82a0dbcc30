"""From a study's results to pages that people read, and the files that go with them."""
