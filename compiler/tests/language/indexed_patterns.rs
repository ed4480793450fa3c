//! Patterns, rules and numbering on documents that are large enough for the runtime to index them.

use crate::support::every_way::every_way;
use crate::support::{check, rule};

/// 120 siblings, each with its number from 1, one of three classes, and a key that it shares with one other.
fn rows() -> String {
    let row = |n| format!("<e n='{n}' class='c{}' key='k{}'/>", n % 3, n % 60);
    format!("<r>{}</r>", (1..=120).map(row).collect::<String>())
}

const DECLARATIONS: &str = "<xsl:key name='key' match='e' use='@key'/><xsl:key name='class' match='e' use='@class'/>
    <xsl:variable name='late' select='//e[@n gt \"8\"]'/>
    <xsl:function name='f:odd'><xsl:param name='e'/><xsl:sequence select='$e/@n mod 2 = 1'/></xsl:function>";

/// The rows that match, from the last to the first.
fn matching(pattern: &str) -> String {
    let body =
        "<xsl:variable name='all'><xsl:apply-templates select='reverse(r/e)'/></xsl:variable>{normalize-space($all)}";
    let rules = format!("<xsl:template match=\"{pattern}\">{{@n}} </xsl:template>");
    every_way(&[], &(rule(body) + DECLARATIONS + &rules), &rows())
}

#[test]
fn a_position_is_counted_among_the_nodes_that_pass_the_earlier_predicates() {
    let cases = [
        ("e[position() mod 50 = 1]", "101 51 1"),
        ("e[last() - 110]", "10"),
        ("e[@class = 'c1'][12]", "34"),
        ("e[f:odd(.)][position() le 3][@n != 3]", "5 1"),
        ("e[position() lt 9][last()]", "8"),
        ("e[position() mod 2 = 0][@class = 'c0'][2]", "12"),
        ("r/descendant::e[4]", "4"),
        ("(r/e)[7]", "7"),
        ("e[@key = current()/@key][2][@n lt '63'][@n > 60][@n &lt; 99]", "62 61"),
        ("e[@class = current()/@class][position() = 2]", "6 5 4"),
        ("e[number(@n) ge number(current()/@n)][position() = last() - 118]", "2"),
    ];
    check(&cases, matching);
}

#[test]
fn an_error_on_a_sibling_spoils_only_the_positions_that_depend_on_it() {
    let cases = [
        ("e[1 idiv (@n - 100) ge -1][position() mod 45 = 0]", "90 45"),
        ("e[1 idiv (@n - 100) ge -1][position() = last() - 110]", ""),
    ];
    check(&cases, matching);
}

#[test]
fn a_distant_ancestor_decides_a_match_unless_a_nearer_one_fails() {
    let nest = |inner: &str| "<d>".repeat(40) + inner + &"</d>".repeat(40);
    let leaf = |name: &str| nest(&format!("<t>{name}</t>"));
    let parts = [leaf("a"), format!("<s n='1'>{}</s>", leaf("b")), leaf("c")];
    let source = format!("<r>{}<s n='1'><s n='x'>{}</s></s></r>", parts.concat().repeat(3), leaf("e"));
    let run = |pattern: &str| {
        let rules = format!(
            "<xsl:template match='{pattern}'><xsl:value-of select='self::t'/><xsl:apply-templates select='*'/></xsl:template>"
        );
        every_way(&[], &(rules + "<xsl:template match='text()'/>"), &source)
    };
    let cases =
        [("s//*", "bbbe"), ("s//d//*", "bbbe"), ("s/descendant::*", "bbbe"), ("s//s//*", "e"), ("s[@n > 0]//*", "bbb")];
    check(&cases, run);
}

#[test]
fn a_variable_or_a_key_matches_its_own_nodes() {
    let cases = [
        ("$late[@n mod 5 = 0]", "95 90 85 80"),
        ("$late[2]", "80"),
        ("e[@n &lt; 11] intersect $late", "9"),
        ("key('key', 'k7')", "67 7"),
        ("e[@n &lt; 9] intersect key('class', 'c2')", "8 5 2"),
    ];
    check(&cases, matching);
}

#[test]
fn a_pattern_follows_a_local_variable_that_changes() {
    let body = "<xsl:variable name='all' select='r/e'/><xsl:for-each select='2, 3, 2'>
        <xsl:variable name='heads' select='$all[@n mod current() = 1]'/>
        <xsl:variable name='groups'><xsl:for-each-group select='$all' group-starting-with='$heads'>g</xsl:for-each-group>
        </xsl:variable>{string-length($groups)};</xsl:for-each>";
    assert_eq!(every_way(&[], &rule(body), &rows()), "60;40;60;");
}

#[test]
fn numbers_do_not_depend_on_the_order_of_asking() {
    // The numbers of the rows 1, 2, 61, 62 and 120, after all have been numbered from the last to the first.
    let run = |attributes: &str| {
        let number = format!("<xsl:variable name='v' select='.'/><n><xsl:number {attributes}/></n>");
        let all = format!("<xsl:for-each select='reverse(r/e), r/e[@n = (1, 2, 61, 62, 120)]'>{number}</xsl:for-each>");
        let body =
            format!("<xsl:variable name='all'>{all}</xsl:variable>{{string-join($all/n[position() gt 120], ',')}}");
        every_way(&[], &(rule(&body) + DECLARATIONS), &rows())
    };
    let cases = [
        ("", "1,2,61,62,120"),
        ("level='multiple' count='*'", "1.1,1.2,1.61,1.62,1.120"),
        ("count='e[f:odd(.)]'", "1,,31,,"),
        ("level='any' count='r | e[@n mod 2 = 0]'", "1,2,31,32,61"),
        ("level='any' from='e[@n = 2]'", "1,1,60,61,119"),
        ("level='any' select='@n' count='e | @n'", "2,3,62,63,121"),
        ("level='any' select='@n' count='e | @n' from='@n'", "1,1,1,1,1"),
        ("count='e[@class = $v/@class]'", "1,1,21,21,40"),
        ("level='any' count='e[@key = $v/@key]'", "1,1,2,2,2"),
        ("level='any' count='e[@n mod 2 = $v/@n mod 2]'", "1,1,31,31,60"),
        ("level='any' count='e[not(. is $v)]'", ",1,60,61,119"),
        ("level='any' count='e' from='e[@key = $v/@key][1]'", "1,1,61,61,61"),
        ("level='any' count='$late'", ",,1,1,21"),
    ];
    check(&cases, run);
}

#[test]
fn a_rule_is_found_among_many_by_what_its_pattern_implies() {
    // 40 rules of a pattern are put to two copies of 40 elements, each of which only its own rule matches.
    let run = |case: &str| {
        let (pattern, element) = case.split_once(" on ").unwrap();
        let each = |text: &str| (0..40).map(|n| text.replace('#', &n.to_string())).collect::<String>();
        let rules = each(&format!("<xsl:template match=\"{pattern}\">#;</xsl:template>"));
        let found =
            every_way(&[], &(rules + "<xsl:template match='text()'/>"), &format!("<r>{}</r>", each(element).repeat(2)));
        if found == each("#;").repeat(2) { "own".to_owned() } else { found }
    };
    let cases = [
        "*[t = 'v#'] on <e><t>x</t><t>v#</t></e>",
        "*[normalize-space(t) = 'v #'] on <e><t> v  # </t></e>",
        "*[@k#] on <e k#=''/>",
        "e[a/b/@n = #] on <e><a/><a><b n=' #.0'/></a></e>",
        "e[s[@code = 'a'] = 'v#'] on <e><s code='b'>v1</s><s code='a'>v#</s></e>",
        "e[@a = 'v#' or b = 'v#'] on <e><b>v#</b></e>",
        "e[@a = ('v#', 'w#', '')] on <e a='w#'/>",
        "*[contains(@class, ' topic/t# ')] on <e class='- topic/t# topic/t#x '/>",
        "*[contains(concat(' ', @class, ' '), ' t# ')] on <e class='t#'/>",
        "*[contains-token(@class, ' t#')] on <e class='x t#'/>",
        "*[starts-with(@href, 'urn:example:#:')] on <e href='urn:example:#:é'/>",
        "*[name() = 'p:e#'] on <p:e# xmlns:p='urn:p'/>",
        "*:e# on <e# xmlns='urn:p'/>",
        "Q{urn:#}* on <e xmlns='urn:#'/>",
        "e#/title on <e#><title/></e#>",
        "*[@id = 'i#']//title on <e id='i#'><b><title/></b></e>",
        "text()[../@id = 'i#'] on <e id='i#'>t</e>",
    ];
    check(&cases.map(|case| (case, "own")), run);
}

#[test]
fn rules_by_name_take_their_turns_among_many_wildcards() {
    let rule = |pattern: String, priority: i32| {
        format!("<xsl:template match='{pattern}' priority='{priority}'>{priority} <xsl:next-match/></xsl:template>")
    };
    let wildcards = (1..=20).map(|n| rule(format!("*[@k{n}]"), 2 * n));
    let named =
        [("e", 41), ("e", 15), ("f[@k3]", 7), ("f", 1)].map(|(pattern, priority)| rule(pattern.into(), priority));
    let source = format!("<r>{}</r>", "<e k3='' k20=''/><f k3='' k9=''/><g k1=''/>".repeat(10));
    assert_eq!(
        every_way(&[], &wildcards.chain(named).collect::<String>(), &source),
        "41 40 15 6 18 7 6 1 2 ".repeat(10)
    );
}

#[test]
fn a_path_has_the_position_among_siblings_of_the_same_name() {
    let source = format!("<r>{}</r>", "<a/>t<b/><a/><?a?>".repeat(30));
    let last = "{(reverse(r/node()) ! substring-after(path(), 'r[1]/'))[position() = (1, 2, 21 to 25, last())]}";
    let expected = "processing-instruction(a)[30] Q{}a[60] \
        processing-instruction(a)[26] Q{}a[52] Q{}b[26] text()[26] Q{}a[51] Q{}a[1]";
    assert_eq!(every_way(&[], &rule(last), &source), expected);
}
