//! `flong validate`, and the options that validate a source.

use crate::Folder;

const SCHEMA: &str = "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>
  <xs:element name='list'><xs:complexType><xs:sequence>
    <xs:element name='n' type='xs:int' default='7' maxOccurs='unbounded'/>
  </xs:sequence></xs:complexType></xs:element>
</xs:schema>";

fn folder(declarations: &str) -> Folder {
    let folder = Folder::with(&format!("{declarations}<xsl:template match='/'>{{//n}}</xsl:template>"));
    folder.write("s.xsd", SCHEMA);
    folder.write("good.xml", "<list><n>01</n><n/></list>");
    folder.write("bad.xml", "<list>\n  <n>x</n>\n  <m/>\n</list>");
    folder
}

#[test]
fn every_violation_is_reported_with_its_line_and_path() {
    let folder = folder("");
    folder.write("torn.xml", "<list>");
    let ran = folder.run("flong validate --schema s.xsd bad.xml torn.xml good.xml");
    let expected = "bad.xml:2:3: /list/n: the element n is \"x\": expected an xs:int
bad.xml:3:3: /list/m: the element m is not allowed here: expected n or the end of list
bad.xml has 2 violations
good.xml is valid\n";
    assert_eq!((ran.code, &*ran.stdout), (Some(1), expected));
    assert!(ran.stderr.contains("malformed XML") && ran.stderr.contains("torn.xml:1:"), "{}", ran.stderr);
    let ran = folder.run("flong validate -q --schema s.xsd good.xml");
    assert_eq!((ran.code, &*ran.stdout), (Some(0), ""));
}

#[test]
fn a_faulty_or_missing_schema_is_named() {
    let folder = folder("");
    folder.write("typo.xsd", SCHEMA.replace("xs:int", "xs:itn"));
    for (schema, expected) in
        [("typo.xsd", "typo.xsd:3:5"), ("none.xsd", "can't read none.xsd"), ("in.xml", "not a schema")]
    {
        let ran = folder.run(&format!("flong validate --schema {schema} good.xml"));
        assert!(ran.code == Some(1) && ran.stdout.is_empty() && ran.stderr.contains(expected), "{}", ran.stderr);
    }
}

#[test]
fn a_source_is_validated_against_the_schemas_that_are_named() {
    let folder = folder("");
    assert_eq!(folder.run("flong run a.xsl good.xml --schema s.xsd --validate strict").stdout, "1 7");
    assert_eq!(folder.run("flong run a.xsl good.xml --schema s.xsd").stdout, "01 ");
    let ran = folder.run("flong run a.xsl bad.xml --schema s.xsd --validate lax");
    assert!(
        ran.code == Some(1) && ran.stderr.contains("XTTE1515") && ran.stderr.contains("bad.xml:2:3"),
        "{}",
        ran.stderr
    );
    assert_eq!(folder.run("flong run a.xsl good.xml --validate strict").code, Some(2));
    // A SEF that was compiled for untyped nodes sees only the defaults.
    folder.run("flong compile a.xsl -o a.sef");
    assert_eq!(folder.run("flong run a.sef good.xml --schema s.xsd --validate strict").stdout, "01 7");
}

#[test]
fn a_sef_validates_without_its_schema_documents() {
    let folder = folder("<xsl:import-schema schema-location='s.xsd'/>");
    assert_eq!(folder.run("flong compile a.xsl -o a.sef").code, Some(0));
    std::fs::remove_file(folder.path("s.xsd")).unwrap();
    assert_eq!(folder.run("flong-run a.sef good.xml --validate").stdout, "1 7");
    assert!(folder.run("flong-run a.sef bad.xml --validate strict").stderr.contains("XTTE1510"));
}
