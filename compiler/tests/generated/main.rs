//! Properties that are tried on generated inputs.

mod properties;
