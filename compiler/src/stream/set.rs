//! Union, intersection and difference (§19.8.8.4).

use flong_sef::{Expr, Filter, Kind, Let, Posture, Predicate, Strategy};

use super::Analysis;
use super::describe::describe;
use super::flow::{COPY_FIRST, Flow, Kinds, Obstacle, Result, Scope, in_turn, make_whole, mark};

impl Analysis<'_> {
    pub(super) fn set_operation(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        if let Some((scan, flow)) = self.scan_of_set(expr, scope) {
            *expr = scan;
            return Ok(flow);
        }
        let (group_reads, is_union) = (self.group_reads.0, matches!(expr.kind, Kind::Union(_)));
        let flows = operands(expr).iter_mut().map(|it| self.flow(it, scope)).collect::<Result<Vec<_>>>()?;
        // Nodes that are only compared with those of the input may be streamed ones too.
        if let ([left, right], false) = (&flows[..], is_union)
            && left.is_consuming
            && left.is_forward()
            && !right.is_consuming
        {
            self.against_fixed_set(expr, true, *left);
            return Ok(left.of_kinds(left.kinds & Kinds::NODES));
        }
        let is_neutral = |flow: &Flow| flow.is_grounded() && !flow.is_consuming;
        let active: Vec<Flow> = flows.iter().copied().filter(|flow| !is_neutral(flow)).collect();
        let Some(mut flow) = flows.iter().try_fold(Flow::grounded(Kinds::NONE), |all, &it| all.or(it)) else {
            return Err(Obstacle::at(expr, "mixes ancestors with other streamed nodes").hint(COPY_FIRST));
        };
        if active.len() > 1 && active.iter().any(|it| it.is_grounded()) {
            return Err(Obstacle::at(expr, "reads the input more than once").hint(COPY_FIRST));
        }
        flow.kinds = if is_union { flow.kinds } else { flows[0].kinds } & Kinds::NODES;
        if active.len() > 1 && flow.is_forward() && flow.has_content() {
            flow.posture = Posture::Crawling;
        }
        match active[..] {
            _ if !flow.is_consuming => {}
            [only] if !only.is_forward() => {}
            [_] if is_union => {
                let mut parts: Vec<_> = operands(expr).iter_mut().map(Expr::take).zip(&flows).collect();
                parts.sort_by_key(|part| is_neutral(part.1));
                let all = Expr::new(Kind::Sequence(parts.into_iter().map(|part| part.0).collect()), expr.at);
                expr.kind = Kind::DocumentOrder(Box::new(all));
                in_turn(expr, flow);
            }
            [only] => self.against_fixed_set(expr, false, only),
            _ => self.in_fork(expr, &flows, group_reads),
        }
        Ok(flow)
    }

    /// An intersection or a difference between streamed nodes and others, as a filter on the streamed ones.
    fn against_fixed_set(&mut self, expr: &mut Expr, is_left_streamed: bool, streamed: Flow) {
        let (at, slot, is_except) = (expr.at, self.fresh_slot(), matches!(expr.kind, Kind::Except(_)));
        let node = |kind| Expr::new(kind, at);
        let (base, fixed) = (
            operands(expr)[usize::from(!is_left_streamed)].take(),
            operands(expr)[usize::from(is_left_streamed)].take(),
        );
        let shared = Kind::Intersect(Box::new([node(Kind::ContextItem), node(Kind::Variable(slot))]));
        let mut test = node(Kind::Exists(Box::new(node(shared))));
        if is_except && is_left_streamed {
            test = node(Kind::Not(Box::new(test)));
        }
        let mut body = node(Kind::Filter(Box::new(Filter { base, predicate: Predicate::new(test) })));
        in_turn(&mut body, streamed);
        if is_except && !is_left_streamed {
            body = node(Kind::Except(Box::new([node(Kind::Variable(slot)), body])));
        } else if streamed.is_mixed {
            body = node(Kind::DocumentOrder(Box::new(body)));
            in_turn(&mut body, streamed);
        }
        expr.kind = Kind::Let(Box::new(Let::new(slot, fixed, body)));
    }

    /// The general way: the operands read the input side by side, and all their nodes are kept.
    fn in_fork(&mut self, expr: &mut Expr, flows: &[Flow], group_reads: u32) {
        let message = format!("{} keeps all the nodes of its operands in memory", describe(expr));
        self.warn(expr.at, message, "it is one scan if each operand is a path from the context node without positions");
        self.group_reads.1 += self.group_reads.0 - group_reads;
        let (at, slot) = (expr.at, self.fresh_slot());
        let node = |kind| Expr::new(kind, at);
        let mut prongs = Vec::new();
        for ((operand, &flow), position) in operands(expr).iter_mut().zip(flows).zip(1..) {
            make_whole(operand, flow);
            prongs.push(node(Kind::CurlyArray(Box::new(operand.take()))));
            let predicate = Predicate::new(node(Kind::Integer(position)));
            let array = node(Kind::Filter(Box::new(Filter { base: node(Kind::Variable(slot)), predicate })));
            *operand = node(Kind::Lookup(Box::new((array, None))));
        }
        let mut fork = node(Kind::Sequence(prongs));
        mark(&mut fork, Strategy::Fork, Flow::grounded(Kinds::FUNCTIONS).consuming(true));
        expr.kind = Kind::Let(Box::new(Let::new(slot, fork, expr.take())));
    }
}

fn operands(expr: &mut Expr) -> &mut [Expr] {
    match &mut expr.kind {
        Kind::Union(all) => all,
        Kind::Intersect(pair) | Kind::Except(pair) => &mut pair[..],
        _ => &mut [],
    }
}
