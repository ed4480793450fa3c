//! A fast XML 1.0 and 1.1 parser with namespaces, DTDs and catalogs.
