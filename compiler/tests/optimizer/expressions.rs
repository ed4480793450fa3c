//! Rewrites of XPath expressions. The context item is the outermost element, and `$v` is the string `k1`.

use flong_compiler::{XPathCompiler, explain_expr};
use flong_runtime::{Item, QName};

use crate::{code, rewrites, start};

fn show_with(text: &str, backwards: bool) -> String {
    let compiler = |optimize| {
        XPathCompiler::new().variable(QName::local_only("v")).backwards_compatible(backwards).optimize(optimize)
    };
    let [plain, optimized] = [false, true].map(|optimize| {
        let xpath = compiler(optimize).compile(text).unwrap();
        let (transformation, document) = start(&xpath.program);
        let top = document.children().next().map(Item::from);
        let value = transformation.evaluate(&xpath.expression, top.as_ref(), &mut ["k1".into()]).map_err(code)?;
        let describe = |item: &Item| match item.as_node() {
            Some(node) => format!("{node:?} {}", node.generated_id().split('x').nth(1).unwrap_or("0")),
            None => format!("{item:?}"),
        };
        Ok::<Vec<_>, String>(value.iter().map(describe).collect())
    });
    assert_eq!(plain, optimized, "{text}");
    format!("{text}\n  => {}", explain_expr(&compiler(true).compile_tree(text).unwrap().1.expr))
}

fn show(text: &str) -> String {
    show_with(text, false)
}

fn show_backwards(text: &str) -> String {
    show_with(text, true)
}

rewrites! { show:
    conversions_are_added_only_where_needed: ["upper-case(name())", "upper-case($v)", "upper-case(a[1]/@k)"],
    constants_are_folded: ["1 + 2 * 3", "concat('a', upper-case('b'))", "1 idiv 0", "exists(current-date())"],
    double_slash_is_one_scan: ["//b", ".//a[@k = 'k1']", "//@id", "//b[1]"],
    sorts_are_dropped_where_order_is_known: ["a/c/b", "//a/@k", "//*/b", "a/.."],
    sorts_are_dropped_where_order_is_unwanted: ["exists(//*/b)", "//*/b = 'x'", "a[2]/count(ancestor::*)", "count(//*/..)"],
    unions_of_steps_are_one_walk: ["a[1]/(b | c)", "a[1]/(@* | node())", "a[1]/(b | ..)"],
    positions_need_no_loop: ["a[1]", "a[last()]", "a[position() = 3]", "a[3]/preceding-sibling::a[1]", "a[@n mod 7]"],
    position_ranges_are_subsequences: ["a[position() > 18]", "a[position() <= 2]", "a[position() != 2]"],
    self_tests_merge_with_their_step: ["*[self::a]", "a[self::b]"],
    counts_stop_early: ["count(a) > 0", "count(a) = 0", "count(a) >= 3", "count(a) = 20"],
    lengths_are_not_counted_to_test_for_text: ["string-length(a[1]) > 0", "string-length(x) = 0", "string-length(a[1]) > 1"],
    names_are_tested_as_integers: ["*[local-name() = 'a']", "*[local-name(..) = 'r']"],
    identifiers_are_compared_as_nodes: ["a[generate-id() = generate-id(../a[2])]", "generate-id(x[1]) = generate-id(y[1])"],
    lists_of_strings_are_tables: ["a[@id = ('i1', 'i5', 'z')]", "a[@id != ('i1', 'i5')]", "count(a) = (1, 20)"],
    constants_decide_connectives: ["a and true()", "a or true()", "trace(a, '') or true()"],
    dead_branches_are_dropped: ["if (1 = 2) then a else $v", "if (x) then 1 else if (a) then 2 else 3"],
    joins_are_marked: ["for $a in a return count(a[@k = $a/@k])", "a ! count(/r/a[$v = @k])", "for $a in a return a[@n > $a/@n][1]"],
    filters_come_before_bindings: [
        "for $a in a return $a[@k = $v]/b",
        "for $a in a return $a[@k = $a/@k]/b",
        "for $a in a return $a[@k = $v and position() = 1]",
    ],
    filters_come_before_except: [
        "for $a in a return ($a/../a except $a)[@k = $a/@k]",
        "for $a in a return ($a/../a except $a)[xs:integer(@n) = $a/@n]",
    ],
    disjoint_axes_are_counted_apart: [
        "a[3]/c/b/count(preceding::b | ancestor-or-self::*)",
        "a[3]/c/b/count(preceding::b | preceding-sibling::b)",
    ],
    invariants_are_lifted_lazily: [
        "for $n in 1 to 3 return $n + count(a)",
        "for $n in x return 1 idiv count(y)",
        "for $n in 1 to 2 return count(parse-xml(concat('<', $v, '/>')))",
        "a[@n = count(b)]",
    ],
    variables_are_inlined: [
        "let $x := a[2] return name($x)",
        "let $x := 1 idiv count(x) return 2",
        "let $x := a[2] return a[. is $x]",
        "let $x := trace(1, '') return 2",
    ],
    variables_that_may_go_unused_are_lazy: [
        "let $x := count(a) return if (x) then $x + $x else 0",
        "let $x := count(a) return $x + $x",
    ],
    last_uses_move_their_value: [
        "fold-left(a, (), function($all, $a) { $all, name($a) })",
        "fold-left(1 to 2, (), function($all, $n) { $all, count($all) })",
    ],
}

rewrites! { show_backwards:
    xpath_1_conversions_are_made_cheap: ["string-length(a)", "a/@n + 1", "a/@k = 'k1'", "a/@k = true()"],
}
