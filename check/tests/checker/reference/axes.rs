//! Axis patterns (Figure 5 of the core-calculus paper) and predicates as types (Definition 51).
//!
//! The zipper of a child is `L · R* · R` and then that of its parent: into a cell of the list, past
//! the earlier cells, and past the label. Attributes are children whose label starts with `@`.

use std::rc::Rc;

use xqc_core::{Axis, NameTest, NodeTest};
use xqc_navtypes::pattern::Formula;

use super::patterns::Pattern::{Accumulate, And, Any, Nil, Not, Or, Pair, Step, Top, Type, Zipped};
use super::patterns::Side::{Left, Right};
use super::patterns::{Fold, Id, Pattern, Patterns, Value};

impl Patterns {
    /// The nodes of `ty` on `axis`, in document order.
    pub fn select(&mut self, node: &Value, axis: Axis, ty: Id) -> Vec<Value> {
        if let Some(sideways) = sideways(axis) {
            let (any, mut found) = (self.add(Any), Vec::new());
            for ancestor in self.select(node, Axis::AncestorOrSelf, any) {
                let is_attribute = ancestor.label().starts_with('@');
                let pattern = self.axis_pattern(sideways, any, is_attribute);
                for sibling in self.matches(&ancestor, pattern).expect("it has a default").0.items()
                {
                    found.extend(self.select(&sibling, Axis::DescendantOrSelf, ty));
                }
            }
            found.sort_by_key(Value::way);
            return found;
        }
        let pattern = self.axis_pattern(axis, ty, false);
        self.matches(node, pattern).expect("it has a default").0.items()
    }

    /// `axis{x | ty}`. An attribute has no siblings, unless it `counts_as_child`.
    fn axis_pattern(&mut self, axis: Axis, ty: Id, counts_as_child: bool) -> Id {
        let (any, attribute) = (self.add(Any), self.labelled(|label| label.starts_with('@')));
        let other = self.add(Not(attribute));
        let fold = if axis.is_reverse() { Fold::Cons } else { Fold::Snoc };
        let [accumulate, ty] = [Accumulate(fold), Type(ty)].map(|it| self.add(it));
        let kept = self.add(And(accumulate, ty));
        let [own, child, attributes] = [any, other, attribute].map(|kind| {
            let kind = self.add(Type(kind));
            let both = self.add(And(kind, kept));
            self.add(Or(both, any))
        });
        let subtree = self.recursive(|it, again| And(child, it.children(again)));
        let pattern = match axis {
            Axis::SelfAxis => own,
            Axis::Child | Axis::Attribute | Axis::Descendant => {
                let each = if axis == Axis::Child {
                    child
                } else if axis == Axis::Attribute {
                    attributes
                } else {
                    subtree
                };
                let below = self.children(each);
                self.anywhere(below)
            }
            Axis::DescendantOrSelf => {
                let below = self.children(subtree);
                let both = self.add(And(own, below));
                self.anywhere(both)
            }
            Axis::Parent => self.parent(own),
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let line = self.recursive(|it, again| {
                    let [top, up] = [Top, Step(Left, any, again)].map(|pattern| it.add(pattern));
                    let next = it.add(Or(up, top));
                    Or(it.add(Step(Right, own, next)), it.add(Step(Right, any, again)))
                });
                let above = self.in_cell(any, line);
                let above = self.add(Or(above, any));
                if axis == Axis::Ancestor { above } else { self.add(And(own, above)) }
            }
            Axis::FollowingSibling => {
                let rest = self.each(child);
                let cell = self.add(Pair(any, rest));
                let cell = self.anywhere(cell);
                self.in_cell(cell, any)
            }
            _ => {
                let earlier = self.recursive(|it, again| {
                    let (cell, end) = (it.add(Pair(child, any)), it.node_place());
                    let cell = it.anywhere(cell);
                    Or(it.add(Step(Right, any, end)), it.add(Step(Right, cell, again)))
                });
                self.in_cell(any, earlier)
            }
        };
        let is_sideways =
            matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling) && !counts_as_child;
        let pattern = if is_sideways { self.add(And(other, pattern)) } else { pattern };
        self.add(Or(pattern, any))
    }

    /// The type of the nodes that satisfy `formula`.
    pub fn formula(&mut self, formula: &Formula) -> Id {
        let pattern = match formula {
            Formula::True | Formula::Context => Any,
            Formula::Test(test) => return self.test(*test),
            Formula::Not(inner) => Not(self.formula(inner)),
            Formula::And(left, right) => And(self.formula(left), self.formula(right)),
            Formula::Or(left, right) => Or(self.formula(left), self.formula(right)),
            Formula::Exists(axis, inner) => {
                let inner = self.formula(inner);
                return self.along(*axis, inner, false);
            }
        };
        self.add(pattern)
    }

    pub fn test(&mut self, test: NodeTest) -> Id {
        let fits = |test: NameTest, local: &str| test.matches(xqc_xdm::Name::plain(local));
        self.labelled(move |label| match test {
            NodeTest::Any => true,
            NodeTest::Element(name, _) => !label.starts_with(['@', '#']) && fits(name, label),
            NodeTest::Attribute(name, _) => label
                .strip_prefix('@')
                .and_then(|it| it.split('=').next())
                .is_some_and(|it| fits(name, it)),
            NodeTest::Text => label.starts_with("#text"),
            other => panic!("{other} is outside the fragment"),
        })
    }

    /// `T_axis(axis, ty)`
    fn along(&mut self, axis: Axis, ty: Id, counts_as_child: bool) -> Id {
        let (any, attribute) = (self.add(Any), self.labelled(|label| label.starts_with('@')));
        let other = self.add(Not(attribute));
        let child = self.add(And(other, ty));
        let child = self.add(Type(child));
        let or_self = |it: &mut Patterns, axis| {
            it.recursive(|it, again| Or(ty, it.along(axis, again, false)))
        };
        let result = match axis {
            Axis::SelfAxis => ty,
            Axis::Child | Axis::Attribute => {
                let wanted = self.add(And(attribute, ty));
                let wanted = if axis == Axis::Child { child } else { self.add(Type(wanted)) };
                let list = self.some(wanted);
                let node = self.add(Pair(any, list));
                self.anywhere(node)
            }
            Axis::Parent => self.parent(ty),
            Axis::DescendantOrSelf => or_self(self, Axis::Child),
            Axis::AncestorOrSelf => or_self(self, Axis::Parent),
            Axis::Descendant | Axis::Ancestor => {
                let step = if axis == Axis::Descendant { Axis::Child } else { Axis::Parent };
                let further = or_self(self, step);
                self.along(step, further, false)
            }
            Axis::FollowingSibling => {
                let rest = self.some(child);
                let cell = self.add(Pair(any, rest));
                let cell = self.anywhere(cell);
                self.in_cell(cell, any)
            }
            Axis::PrecedingSibling => {
                let earlier = self.recursive(|it, again| {
                    let (cell, more) = (it.add(Pair(child, any)), it.add(Step(Right, any, any)));
                    let cell = it.anywhere(cell);
                    Or(it.add(Step(Right, cell, more)), it.add(Step(Right, any, again)))
                });
                self.in_cell(any, earlier)
            }
            Axis::Following | Axis::Preceding => {
                let subtree = self.along(Axis::DescendantOrSelf, ty, false);
                let beside = self.along(sideways(axis).unwrap_or(axis), subtree, true);
                self.along(Axis::AncestorOrSelf, beside, false)
            }
        };
        let is_sideways =
            matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling) && !counts_as_child;
        if is_sideways { self.add(And(other, result)) } else { result }
    }

    pub fn atom(&mut self, accepts: impl Fn(&str) -> bool + 'static) -> Id {
        self.add(Pattern::Atom(Rc::new(accepts)))
    }

    /// `(<label>_)⊤`
    fn labelled(&mut self, accepts: impl Fn(&str) -> bool + 'static) -> Id {
        let (label, any) = (self.atom(accepts), self.add(Any));
        let node = self.add(Pair(label, any));
        self.anywhere(node)
    }

    /// `(q)⊤`
    pub fn anywhere(&mut self, pattern: Id) -> Id {
        let any = self.add(Any);
        self.add(Zipped(pattern, any))
    }

    /// `[p*]`
    pub fn each(&mut self, pattern: Id) -> Id {
        self.recursive(|it, again| Or(it.add(Pair(pattern, again)), it.add(Nil)))
    }

    /// `[_* p _*]`
    fn some(&mut self, pattern: Id) -> Id {
        let any = self.add(Any);
        self.recursive(|it, again| Or(it.add(Pair(pattern, any)), it.add(Pair(any, again))))
    }

    /// `<_>[p*]`
    fn children(&mut self, pattern: Id) -> Id {
        let (any, list) = (self.add(Any), self.each(pattern));
        self.add(Pair(any, list))
    }

    /// `(_)L cell · above`
    fn in_cell(&mut self, cell: Id, above: Id) -> Id {
        let (any, place) = (self.add(Any), self.add(Step(Left, cell, above)));
        self.add(Zipped(any, place))
    }

    /// `L_ · ⊤ | •`: the zipper of a node, and not of a cell.
    fn node_place(&mut self) -> Id {
        let any = self.add(Any);
        let [child, top] = [Step(Left, any, any), Top].map(|it| self.add(it));
        self.add(Or(child, top))
    }

    /// `(_)L_ · μX.(R p · (L_ · ⊤ | •) | R_ · X)`
    fn parent(&mut self, pattern: Id) -> Id {
        let any = self.add(Any);
        let line = self.recursive(|it, again| {
            let end = it.node_place();
            Or(it.add(Step(Right, pattern, end)), it.add(Step(Right, any, again)))
        });
        self.in_cell(any, line)
    }
}

/// The sibling axis that `following` or `preceding` is made from (Appendix D).
fn sideways(axis: Axis) -> Option<Axis> {
    match axis {
        Axis::Following => Some(Axis::FollowingSibling),
        Axis::Preceding => Some(Axis::PrecedingSibling),
        _ => None,
    }
}
