//! Which spellings of a URI name one resource.

use flong_xml::uri::Identity;

/// The URIs of a group name one resource, and no two groups name the same.
const GROUPS: &[&[&str]] = &[
    &[
        "file:///d/a.xml",
        "file:/d/a.xml",
        "FILE://LocalHost/d/a.xml",
        "file:////d//a.xml",
        "file:///d/./e/../a.xml",
        "file:///d/e/%2E%2e/%61.xml",
        "file:///d%2Fa.xml",
    ],
    &["file:///d/A.xml"],
    &["file:///d/a.xml/"],
    &["file://other/d/a.xml"],
    &["file:///d/a b.xml", "file:///d/a%20b.xml"],
    &["file:///d/a%2520b.xml"],
    &["file:///d/é", "file:///d/%C3%A9", "file:///d/%c3%a9"],
    &["file:///d/%E9"],
    &["file:///d/100%", "file:///d/100%25"],
    &["file:///d/a;b", "file:///d/a%3Bb"],
    &["file:///d/a?b"],
    &["file:///d/a%3Fb"],
    &["file:///d/a#b"],
    &["file:///d/a%23b"],
    &["http://h/a b/é?q=~", "HTTP://H/./a%20b/%c3%a9?q=%7e"],
    &["http://h/a/b"],
    &["http://h/a//b"],
    &["http://h/a%2Fb", "http://h/a%2fb"],
    &["http://h/?a&b"],
    &["http://h/?a%26b"],
    &["http://me@h/", "http://me@H/"],
    &["http://Me@h/"],
    &["out/a b", "./out//a%20b"],
    &["../out/a b"],
];

#[test]
fn spellings_of_one_resource_have_one_identity() {
    let all = || GROUPS.iter().enumerate().flat_map(|(group, uris)| uris.iter().map(move |uri| (group, uri)));
    for ((group, uri), (other_group, other)) in all().flat_map(|one| all().map(move |other| (one, other))) {
        assert_eq!(Identity::of(uri) == Identity::of(other), group == other_group, "{uri} and {other}");
    }
}
