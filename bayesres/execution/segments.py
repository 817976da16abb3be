from bayesres.data.portfolio import Triangles, named_segments, segment_name  # noqa: F401
