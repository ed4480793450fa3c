//! The purchase-order example as a stylesheet, and `flong soxt`.

use crate::{Folder, contains};

macro_rules! example {
    ($($name:literal),*) => {{
        let folder = Folder::with("");
        $(folder.write($name, include_str!(concat!("../../../../examples/purchase-order/", $name)));)*
        folder
    }};
}

#[test]
fn addresses_are_written_by_the_method_for_their_type() {
    let folder = example!("order.xsl", "order.xsd", "order.xml", "islands.xsd", "islands.xml");
    let expected = "<article><h1>Order A-1042</h1>\
        <p class=\"office\">Purchasing, 1 Example Avenue, Portland, OR 97201, USA</p>\
        <p class=\"warehouse\">Goods In, 2 Sample Lane, Leeds, LS1 4AP, UK</p>\
        <ul><li>40 × B-8: 14.00</li><li>3 × H-2: 12.30</li><li>1 × W-5: 18.00</li></ul><p>Total: 44.30</p></article>";
    assert_eq!(folder.run("flong run order.xsl order.xml --validate").ok().trim_end(), expected);
    folder.run("flong run order.xsl order.xml").fails(1, &["XTTE3100"]);

    folder.run("flong compile order.xsl -o order.sef").ok();
    folder.run("flong run order.sef islands.xml --validate").fails(1, &["IslandAddress"]);
    let result = folder.run("flong run order.sef islands.xml --schema islands.xsd --validate").ok();
    contains(&result, &["Stores, 3 Harbour Road, Kirkwall, KW15 1AA, UK"]);
}

#[test]
fn a_script_becomes_a_module_with_the_same_lines() {
    let folder = example!("order.soxt", "order.xsd");
    folder.run("flong soxt order.soxt -o order.rs").ok();
    let (script, module) = (folder.read("order.soxt"), folder.read("order.rs"));
    let line_of = |text: &str| text.lines().position(|line| line.contains("the total is too large")).unwrap();
    assert_eq!(line_of(&module), line_of(&script));
    assert_eq!(folder.run("flong soxt order.soxt").ok(), module);

    folder.run("flong soxt order.soxt -o ./order.soxt").fails(2, &["would replace its own source"]);
    folder.write("order.soxt", script.replace("^po:Line", "^po:Lime"));
    let ran = folder.run("flong soxt order.soxt -o order.rs");
    contains(&ran.stderr, &["there is no type po:Lime", "did you mean Line?", "<soxt:template match=\"^po:Lime\">"]);
    assert!(ran.code != Some(0) && folder.read("order.rs") == module);
}
