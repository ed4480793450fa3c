//! What is valid, and what the message says of what is not.

use flong_runtime::NoHost;

use crate::{check, read, violations};

#[track_caller]
fn validate(schema: &str, cases: &[(&str, &str)]) {
    let schemas = read(&[("s", "", schema)]).unwrap();
    check(cases, |document| violations(&schemas, document));
}

#[test]
fn facets_narrow_a_type() {
    let cases = [
        ("xs:string", "<xs:length value='2'/>", "é€", "abc", "exactly 2 characters"),
        ("xs:hexBinary", "<xs:maxLength value='1'/>", "FF", "FFFF", "at most 1 byte"),
        ("xs:NMTOKENS", "<xs:minLength value='2'/>", " a  b ", "a", "at least 2 items"),
        ("xs:NMTOKENS", "", "a", " ", "at least 1 item"),
        ("xs:token", "<xs:pattern value='^a$'/><xs:pattern value='b+'/>", " ^a$ ", "ab", "text that matches ^a$|b+"),
        ("xs:decimal", "<xs:enumeration value='1.0'/><xs:enumeration value='2'/>", "01", "3", "\"1.0\" or \"2\""),
        ("xs:QName", "<xs:enumeration value='t:a'/>", "t:a", "u:a", "\"t:a\""),
        ("xs:decimal", "<xs:totalDigits value='3'/>", "-012.300", "12.34", "at most 3 digits"),
        ("xs:decimal", "<xs:fractionDigits value='1'/>", "1.50", "1.55", "at most 1 digit after the point"),
        ("xs:double", "<xs:maxExclusive value='1'/>", "-INF", "NaN", "less than 1"),
        ("xs:duration", "<xs:maxInclusive value='P1M'/>", "P27D", "P30D", "at most P1M"),
        ("xs:date", "<xs:minInclusive value='2020-01-02Z'/>", "2020-01-03", "2020-01-02", "at least 2020-01-02Z"),
        ("xs:time", "<xs:explicitTimezone value='required'/>", "10:00:00Z", "10:00:00", "a value with a time zone"),
        ("xs:int", "<xs:assertion test='$value mod 2 = 0'/>", "4", "5", "a value for which $value mod 2 = 0 holds"),
        ("xs:date", "", "2024-02-29", "2023-02-29", "an xs:date"),
    ];
    for (base, facets, good, bad, expected) in cases {
        let restriction = format!("<xs:restriction base='{base}'>{facets}</xs:restriction>");
        validate(
            &format!("<xs:element name='a'><xs:simpleType>{restriction}</xs:simpleType></xs:element>"),
            &[
                (&format!("<a>{good}</a>"), ""),
                (&format!("<a>{bad}</a>"), &format!("/a: the element a is {bad:?}: expected {expected}")),
            ],
        );
    }
}

#[test]
fn a_long_code_list_compares_values_and_shows_its_start() {
    let codes: String = (1..=40).map(|n| format!("<xs:enumeration value='{n}.0'/>")).collect();
    let restriction = format!("<xs:restriction base='xs:decimal'>{codes}</xs:restriction>");
    let shown: Vec<_> = (1..=11).map(|n| format!("\"{n}.0\"")).collect();
    let refusal = format!("/a: the element a is \"41\": expected {} or one of 29 others", shown.join(", "));
    validate(
        &format!("<xs:element name='a'><xs:simpleType>{restriction}</xs:simpleType></xs:element>"),
        &[("<a>40.0</a>", ""), ("<a>+033</a>", ""), ("<a>1.000</a>", ""), ("<a>41</a>", &refusal)],
    );
}

#[test]
fn one_fault_in_the_content_is_one_violation() {
    let schema = "<xs:element name='r'><xs:complexType><xs:sequence>
          <xs:element name='a'/><xs:element name='b' minOccurs='0' maxOccurs='2'/><xs:element name='c' type='xs:int'/>
          <xs:any namespace='urn:u' processContents='lax' minOccurs='0'/>
        </xs:sequence></xs:complexType></xs:element>
        <xs:element name='s'><xs:complexType><xs:all>
          <xs:element name='a'/><xs:element name='b' minOccurs='0'/>
        </xs:all></xs:complexType></xs:element>";
    validate(
        schema,
        &[
            ("<r><a/> <!----><c>1</c><u:x/></r>", ""),
            ("<r><c>1</c></r>", "/r/c: the element c is not allowed here: expected a"),
            ("<r><A/><c>1</c></r>", "/r/A: the element A is not allowed here: expected a"),
            ("<r><a/><b/><b/><b/><c>1</c></r>", "/r/b[3]: the element b is not allowed here: expected c"),
            ("<r><a/></r>", "/r: the element r ends too soon: expected b or c"),
            ("<r><a/>x<c>1</c></r>", "/r: the element r has the text \"x\": expected only elements"),
            ("<r><a/><c><i/></c></r>", "/r/c/i: the element i is not allowed here: expected only text"),
            (
                "<r><a/><c>1</c><t:x/></r>",
                "/r/t:x: the element t:x is not allowed here: expected an element in urn:u or the end of r",
            ),
            ("<s><b/><a/></s>", ""),
            ("<s><b/></s>", "/s: the element s ends too soon: expected a"),
            ("<s><a/><a/></s>", "/s/a[2]: the element a is not allowed here: expected b or the end of s"),
        ],
    );
}

#[test]
fn attributes_are_inherited_fixed_and_prohibited() {
    let schema = "<xs:complexType name='base'>
          <xs:attribute name='n' type='xs:int' use='required'/><xs:attribute name='v' type='xs:decimal' fixed='1.0'/>
          <xs:attribute name='old'/><xs:anyAttribute namespace='urn:t' processContents='skip'/>
        </xs:complexType>
        <xs:element name='e'><xs:complexType><xs:complexContent><xs:extension base='base'>
          <xs:anyAttribute namespace='urn:u' processContents='skip'/>
        </xs:extension></xs:complexContent></xs:complexType></xs:element>
        <xs:element name='r'><xs:complexType><xs:complexContent><xs:restriction base='base'>
          <xs:attribute name='old' use='prohibited'/>
        </xs:restriction></xs:complexContent></xs:complexType></xs:element>";
    validate(
        schema,
        &[
            ("<e n='1' v='1' old='' t:a='' u:a=''/>", ""),
            ("<e/>", "/e: the element e lacks the attribute n"),
            ("<e n='1' v='2'/>", "/e/@v: the attribute v is \"2\": expected the fixed value \"1.0\""),
            ("<r n='1' old=''/>", "/r/@old: the attribute old is not allowed: expected n or v"),
            ("<r n='1'> </r>", "/r: the element r has an empty type: expected no content"),
        ],
    );
}

#[test]
fn an_instance_chooses_among_types_and_elements() {
    let schema = "<xs:complexType name='shape' abstract='true'/>
        <xs:complexType name='dot'><xs:complexContent><xs:extension base='shape'/></xs:complexContent></xs:complexType>
        <xs:element name='s' type='shape'/><xs:element name='closed' type='xs:decimal' block='restriction'/>
        <xs:element name='head' type='xs:decimal' abstract='true'/>
        <xs:element name='member' type='xs:int' substitutionGroup='head' nillable='true'/>
        <xs:element name='r'><xs:complexType><xs:sequence><xs:element ref='head'/></xs:sequence></xs:complexType></xs:element>
        <xs:complexType name='range'><xs:attribute name='min' type='xs:int'/><xs:attribute name='max' type='xs:int'/>
          <xs:assert test='@min le @max'/></xs:complexType>
        <xs:element name='m'><xs:alternative test='@min' type='range'/><xs:alternative type='xs:date'/></xs:element>";
    validate(
        schema,
        &[
            ("<s xsi:type='dot'/>", ""),
            ("<s/>", "/s: the element s has the abstract type shape: expected an xsi:type that is derived from it"),
            (
                "<closed xsi:type='xs:int'>1</closed>",
                "/closed/@xsi:type: the attribute xsi:type names xs:int, which is blocked from replacing xs:decimal",
            ),
            ("<r><member xsi:nil='true'/></r>", ""),
            (
                "<r><member xsi:nil='true'>1</member></r>",
                "/r/member: the element member is nilled: expected no content",
            ),
            ("<r xsi:nil='false'><member>1</member></r>", "/r: the element r has xsi:nil, but is not nillable"),
            (
                "<r><head>1</head></r>",
                "/r/head: the element head is abstract: expected a member of its substitution group",
            ),
            ("<r/>", "/r: the element r ends too soon: expected member"),
            ("<m min='9' max='10'/>", ""),
            ("<m min='10' max='9'/>", "/m: the element m fails the assertion @min le @max"),
            ("<m>soon</m>", "/m: the element m is \"soon\": expected an xs:date"),
        ],
    );
}

#[test]
fn keys_and_ids_relate_distant_nodes() {
    let schema = "<xs:element name='r'>
          <xs:complexType><xs:choice maxOccurs='unbounded'><xs:element name='p' type='item'/><xs:element name='q' type='item'/></xs:choice></xs:complexType>
          <xs:keyref name='uses' refer='parts'><xs:selector xpath='.//q'/><xs:field xpath='@n'/></xs:keyref>
          <xs:key name='parts'><xs:selector xpath='p'/><xs:field xpath='@n'/></xs:key>
        </xs:element>
        <xs:complexType name='item'>
          <xs:attribute name='n' type='xs:int'/><xs:attribute name='id' type='xs:ID'/><xs:attribute name='to' type='xs:IDREFS'/>
        </xs:complexType>";
    validate(
        schema,
        &[
            ("<r><q n='01' to='a'/><p n='1' id='a'/><q/></r>", ""),
            (
                "<r><p n='1'/><p n='+1'/></r>",
                "/r/p[2]: the element p has [\"1\"] for parts: expected a value that is not yet in use",
            ),
            ("<r><p/></r>", "/r/p: the element p lacks the field @n of parts"),
            ("<r><q n='2'/></r>", "/r/q: the element q has [\"2\"] for uses: expected a value of the key parts"),
            (
                "<r><q id='a'/><q id='a'/></r>",
                "/r/q[2]/@id: the attribute id is \"a\": expected an ID that is not yet in use",
            ),
            ("<r><q to='a'/></r>", "/r/q/@to: the attribute to refers to \"a\", but there is no such ID"),
        ],
    );
}

#[test]
fn a_deep_document_is_validated_and_a_violation_has_its_line() {
    let schema = "<xs:element name='a'><xs:complexType><xs:sequence><xs:element ref='a' minOccurs='0'/></xs:sequence></xs:complexType></xs:element>";
    let document = format!("{}\n <b/>{}", "<a>".repeat(50_000), "</a>".repeat(50_000));
    let found =
        read(&[("s", "", schema)]).unwrap().check(document.as_bytes(), Some("test:/d"), false, &NoHost).unwrap();
    assert_eq!(found.iter().map(|it| it.place.to_string()).collect::<Vec<_>>(), ["test:/d:2:2"]);
}
