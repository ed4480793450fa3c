use std::rc::Rc;

use flong_compiler::Compiler;
use flong_soxt::Source;
use flong_soxt::runtime::{NativeHost, uri};
use purchase_order::{SCRIPT, sample_catalog, transform};
use rusqlite::Connection;

const ORDER: &str = include_str!("../order.xml");

fn html(source: Source) -> Result<String, String> {
    let result = transform(&source, &sample_catalog().unwrap());
    result.map(|bytes| String::from_utf8(bytes).unwrap().trim_end().to_owned()).map_err(|error| error.to_string())
}

#[test]
fn an_order_gets_its_addresses_names_and_totals() {
    let expected = "<article><h1>Order A-1042</h1>\
        <p class=\"office\">Purchasing, 1 Example Avenue, Portland, OR 97201, USA</p>\
        <p class=\"warehouse\">Goods In, 2 Sample Lane, Leeds, LS1 4AP, UK</p>\
        <ul><li>40 × Bolt &amp; nut, M8: 14.00</li><li>3 × Hinge: 12.30</li><li>1 × Wrench: 18.00</li></ul>\
        <p>Total: 44.30</p></article>";
    assert_eq!(html(Source::new(ORDER)).unwrap(), expected);
}

#[test]
fn a_subtype_from_a_later_schema_gets_the_nearest_method() {
    let order = || Source::file("islands.xml").unwrap();
    assert!(html(order()).unwrap_err().contains("IslandAddress"));

    let islands = [flong_compiler::Source::Uri(uri::from_path("islands.xsd"))];
    let compiled =
        Compiler::new(Rc::new(NativeHost::new())).compile_schemas(&islands, SCRIPT.schemas().unwrap().as_deref());
    let result = html(order().schemas(compiled.unwrap().schemas)).unwrap();
    assert!(result.contains("Stores, 3 Harbour Road, Kirkwall, KW15 1AA, UK"), "{result}");
}

#[test]
fn a_part_number_is_never_read_as_sql() {
    let order = ORDER.replace("W-5", "' OR ''='");
    assert_eq!(html(Source::new(order)).unwrap_err(), "the catalog has no part ' OR ''='");
}

#[test]
fn an_error_of_the_database_reaches_the_caller() {
    let error = transform(&Source::new(ORDER), &Connection::open_in_memory().unwrap()).unwrap_err();
    assert!(error.is::<rusqlite::Error>(), "{error}");
}
