//! Grouping and merging (§19.8.4.19, §19.8.4.25 and §15.4).

use flong_sef::{Expr, Grouping, Kind, MergeSource, Posture, Strategy};

use super::Analysis;
use super::flow::{
    COPY_FIRST, Flow, Kinds, Obstacle, Part, Result, Scope, Usage, combine, in_turn, make_whole, mark, repeated,
};
use super::path::{check_loop, for_each};

impl Analysis<'_> {
    pub(super) fn current_group(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        match scope.group {
            Some((group, _)) if group.is_grounded() => Ok(Flow::grounded(group.kinds)),
            Some((group, level)) if level == scope.level => {
                self.group_reads.0 += u32::from(group.is_consuming);
                Ok(in_turn(expr, group))
            }
            Some(_) => {
                Err(Obstacle::at(expr, "gives streamed nodes, but is evaluated repeatedly or with another focus")
                    .hint(COPY_FIRST))
            }
            None if scope.is_declared => {
                let obstacle =
                    Obstacle::at(expr, "is outside xsl:for-each-group, and streamable code is passed no group");
                Err(obstacle.hint("pass copies of the group's items as a parameter"))
            }
            None => Ok(Flow::grounded(Kinds::ANY)),
        }
    }

    pub(super) fn for_each_group(&mut self, expr: &mut Expr, in_fork: bool, scope: Scope) -> Result<Flow> {
        let Kind::ForEachGroup(it) = &mut expr.kind else { return self.flow(expr, scope) };
        it.streamable = scope.is_declared;
        let selection = self.flow(&mut it.select, scope)?;
        let is_adjacent = !matches!(it.grouping, Grouping::By(_)) && it.sort.is_empty();
        if !selection.is_grounded() && !is_adjacent && !in_fork {
            let obstacle = Obstacle::at(expr, "has to see all the streamed nodes before its first group is complete");
            return Err(obstacle.hint("put it in xsl:fork, use group-adjacent, or select copies with copy-of()"));
        }
        let (on_item, mut key_asks_size) = (scope.on(selection), false);
        match &mut it.grouping {
            Grouping::By(key) | Grouping::Adjacent(key) => {
                self.still(key, Usage::Absorb, on_item, "a grouping key")?;
                key_asks_size = self.asks_size(key);
            }
            Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) if !selection.is_grounded() => {
                self.pattern(pattern, scope)?;
            }
            _ => {}
        }
        let in_group = Scope { group: Some((Flow { is_fresh: false, ..selection }, on_item.level)), ..on_item };
        let mut parts = self.operands(&mut it.collation, Usage::Absorb, scope)?;
        if selection.is_grounded() {
            parts.extend(self.sort_keys(&mut it.sort, Scope { group: in_group.group, ..scope })?);
        } else {
            it.sort.iter_mut().try_for_each(|key| self.still(&mut key.select, Usage::Absorb, on_item, "a sort key"))?;
        }
        let outer_reads = self.group_reads;
        let each = self.flow(&mut it.body, in_group)?;
        let is_shared = std::mem::replace(&mut self.group_reads, outer_reads).1 > outer_reads.1;
        check_loop(&it.select, selection, each)?;
        if selection.is_grounded() {
            repeated(Part { flow: each, expr: &it.body })?;
        }
        parts.push(Part { flow: for_each(selection, each), expr: &it.select });
        let flow = combine(parts)?;
        if !selection.is_consuming {
            return Ok(flow);
        }
        if !is_adjacent || key_asks_size || !self.is_unsized(selection, &it.body) {
            make_whole(&mut it.select, selection);
            if !selection.is_grounded() {
                let message = "this grouping keeps all the nodes that it selects in memory".into();
                self.warn(
                    expr.at,
                    message,
                    "use group-adjacent on sorted input, or gather totals in a map with xsl:iterate",
                );
            }
            return Ok(flow);
        }
        if is_shared {
            make_whole(&mut it.select, selection);
            let message = "each group is kept in memory, since it is read more than once".into();
            self.warn(expr.at, message, "read current-group() once, with xsl:iterate");
        }
        mark(expr, if is_shared || !selection.is_forward() { Strategy::ByGroup } else { Strategy::InTurn }, flow);
        Ok(flow)
    }

    pub(super) fn merge(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Merge(merge) = &mut expr.kind else { return Ok(scope.focus) };
        for source in &mut merge.sources {
            self.merge_source(source, scope)?;
        }
        repeated(self.operand(&mut merge.action, Usage::Transmit, scope.unstreamed())?)?;
        let flow = Flow::grounded(Kinds::ANY);
        if !(self.is_enabled
            && merge.sources.iter().any(|source| source.streamable && source.for_each_source.is_some()))
        {
            return Ok(flow);
        }
        if merge.sources.iter().any(|source| source.sort_before_merge) || self.asks_size(&merge.action) {
            let message =
                "this merge reads its streamable sources whole, since it sorts an input or calls last()".into();
            self.warn(expr.at, message, "sort that input beforehand, and do without last()");
        } else {
            self.opens_streams = true;
            mark(expr, Strategy::InTurn, flow);
        }
        Ok(flow)
    }

    fn merge_source(&mut self, source: &mut MergeSource, scope: Scope) -> Result<()> {
        let mut inner = scope;
        for anchors in [&mut source.for_each_item, &mut source.for_each_source].into_iter().flatten() {
            self.still(anchors, Usage::Navigate, scope, "the input of xsl:merge")?;
            inner = scope.unstreamed();
        }
        self.sort_keys(&mut source.keys, scope)?.into_iter().try_for_each(|part| repeated(part).map(drop))?;
        if !(source.streamable && self.is_enabled && source.for_each_source.is_some()) {
            return self.still(&mut source.select, Usage::Navigate, inner, "the input of xsl:merge");
        }
        let inner = Scope { is_declared: true, ..scope.on(Flow::streamed(Posture::Striding, Kinds::DOCUMENT)) };
        let select = &mut source.select;
        let outcome = self.flow(select, inner).and_then(|flow| match flow.posture {
            _ if source.sort_before_merge => Err(Obstacle::at(select, "is sorted before it is merged")),
            Posture::Grounded | Posture::Striding => {
                make_whole(select, flow);
                Ok(())
            }
            _ => Err(Obstacle::at(select, "selects ancestors, or nodes that may lie inside one another")
                .hint("select them with outermost(), or along the child axis")),
        });
        self.judge("this xsl:merge-source", outcome);
        Ok(())
    }
}
