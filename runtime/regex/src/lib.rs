//! XPath 3.1 regular expressions.
