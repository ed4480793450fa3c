//! The flong compiler: XSLT 3.0 to SEF.
