//! XPath 3.1 atomic values: casts, arithmetic, comparison and formatting.
