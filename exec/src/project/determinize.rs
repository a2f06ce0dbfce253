//! The subset construction, from [`Places`] to the loader's automaton.

use rustc_hash::FxHashMap;
use xqc_xdm::xml::{NamePattern, Projection, State, StateId};

use super::places::{Edge, PlaceId, PlaceSet, Places, normal};

/// Past this many states, storing everything is cheaper than working out what not to.
const MAX_STATES: usize = 400;

/// The projection of whole documents. The elements of `record` are marked as records.
pub(super) fn documents(places: &Places, record: Option<PlaceId>) -> Option<Projection> {
    let mut builder = Builder::new(places, record, Projection::new());
    let start = builder.closure(vec![Places::ROOT]);
    if builder.is_whole(&start) {
        return None;
    }
    builder.pending.push((start, Projection::START));
    let mut projection = builder.finish()?;
    // `document-node(element(a))` looks at the document element without a step.
    let bare = projection.add(State::default());
    let children = &mut projection.state_mut(Projection::START).children;
    children.push((NamePattern::ANY, bare));
    Some(projection)
}

/// The projection of the records called `name`, where the root place is a record.
pub(super) fn records(places: &Places, name: NamePattern) -> Option<Projection> {
    let mut builder = Builder::new(places, Some(Places::ROOT), Projection::new());
    let record = builder.state(vec![Places::ROOT]);
    let mut projection = builder.finish()?;
    projection.state_mut(Projection::START).children =
        vec![(name, record), (NamePattern::ANY, Projection::START)];
    Some(projection)
}

struct Builder<'a> {
    places: &'a Places,
    record: Option<PlaceId>,
    projection: Projection,
    states: FxHashMap<PlaceSet, StateId>,
    pending: Vec<(PlaceSet, StateId)>,
}

impl<'a> Builder<'a> {
    fn new(places: &'a Places, record: Option<PlaceId>, projection: Projection) -> Builder<'a> {
        Builder { places, record, projection, states: FxHashMap::default(), pending: Vec::new() }
    }

    /// A node of a place is also within it.
    fn closure(&self, mut set: Vec<PlaceId>) -> PlaceSet {
        let within: Vec<_> =
            set.iter().filter_map(|&id| self.places.find(id, Edge::Within)).collect();
        set.extend(within);
        normal(set)
    }

    fn is_whole(&self, set: &[PlaceId]) -> bool {
        set.iter().any(|&id| self.places[id].is_whole)
    }

    fn is_record(&self, set: &[PlaceId]) -> bool {
        self.record.is_some_and(|record| set.contains(&record))
    }

    fn state(&mut self, set: Vec<PlaceId>) -> StateId {
        let set = self.closure(set);
        if set.is_empty() {
            return Projection::SKIP;
        }
        if self.is_whole(&set) && !self.is_record(&set) {
            return Projection::ALL;
        }
        *self.states.entry(set).or_insert_with_key(|set| {
            let id = self.projection.add(State::default());
            self.pending.push((set.clone(), id));
            id
        })
    }

    fn finish(mut self) -> Option<Projection> {
        while let Some((set, id)) = self.pending.pop() {
            if self.states.len() > MAX_STATES {
                return None;
            }
            let state = if self.is_whole(&set) { State::everything() } else { self.partial(&set) };
            *self.projection.state_mut(id) = State { record: self.is_record(&set), ..state };
        }
        Some(self.projection)
    }

    fn partial(&mut self, set: &[PlaceId]) -> State {
        let places = self.places;
        let within = || set.iter().copied().filter(|&id| places[id].edge == Edge::Within);
        let mut state = State { passage: within().count() == set.len(), ..State::default() };
        let mut elements = Vec::new();
        for &child in set.iter().flat_map(|&id| &places[id].children) {
            match places[child].edge {
                Edge::Element(pattern) => elements.push((pattern, child)),
                Edge::Attribute(pattern) => state.attributes.push(pattern),
                Edge::Leaves => state.text = true,
                Edge::Root | Edge::Within => {}
            }
        }
        for class in classes(elements.iter().map(|element| element.0)) {
            let matching = elements.iter().filter(|element| covers(element.0, class));
            let next = self.state(matching.map(|element| element.1).chain(within()).collect());
            if next != Projection::SKIP {
                state.children.push((class, next));
            }
        }
        state
    }
}

/// The classes of names that the patterns tell apart, the most specific first.
fn classes(patterns: impl Iterator<Item = NamePattern> + Clone) -> Vec<NamePattern> {
    let namespaces = patterns.clone().filter(|pattern| pattern.local.is_none());
    let locals = patterns.clone().filter(|pattern| pattern.namespace.is_none());
    let meets = namespaces.flat_map(|NamePattern { namespace, .. }| {
        locals.clone().map(move |NamePattern { local, .. }| NamePattern { namespace, local })
    });
    let mut classes = Vec::new();
    for class in patterns.chain(meets).chain([NamePattern::ANY]) {
        if !classes.contains(&class) {
            classes.push(class);
        }
    }
    classes
        .sort_by_key(|class| u8::from(class.namespace.is_none()) + u8::from(class.local.is_none()));
    classes
}

fn covers(pattern: NamePattern, class: NamePattern) -> bool {
    pattern.namespace.is_none_or(|_| pattern.namespace == class.namespace)
        && pattern.local.is_none_or(|_| pattern.local == class.local)
}
