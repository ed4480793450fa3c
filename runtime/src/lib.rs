//! The flong runtime: runs compiled XSLT 3.0 stylesheets.
