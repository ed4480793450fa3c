//! The stylesheet export format of flong: its tree, encodings and validation.
