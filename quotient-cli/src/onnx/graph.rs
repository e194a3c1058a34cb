//! Adds nodes and constants to a graph, and names what they give.

use super::proto::{
    ATTRIBUTE_INT, ATTRIBUTE_INTS, Attribute, Constant, DOUBLE, Dimension, Graph, INT32, INT64,
    Node, Port, Shape, TensorType, Type, UINT8,
};

pub(super) fn int(name: &str, value: i64) -> Attribute {
    Attribute { name: name.into(), int: Some(value), kind: ATTRIBUTE_INT, ..Attribute::default() }
}

pub(super) fn ints(name: &str, values: &[usize]) -> Attribute {
    let ints = values.iter().map(|&value| value as i64).collect();
    Attribute { name: name.into(), ints, kind: ATTRIBUTE_INTS, ..Attribute::default() }
}

/// An input or output with any number of rows of shape `row`.
pub(super) fn port(name: &str, element: i32, row: &[usize]) -> Port {
    let sizes = row.iter().map(|&size| Dimension { size: Some(size as i64), name: None });
    let batch = Dimension { size: None, name: Some("batch".into()) };
    let shape = Some(Shape { dim: [batch].into_iter().chain(sizes).collect() });
    Port { name: name.into(), kind: Some(Type { tensor: Some(TensorType { element, shape }) }) }
}

impl Graph {
    pub(super) fn named(
        &mut self,
        name: &str,
        operator: &str,
        inputs: &[&str],
        with: &[Attribute],
    ) {
        let input = inputs.iter().map(|&input| input.into()).collect();
        let output = vec![name.into()];
        let (op_type, attribute) = (operator.into(), with.into());
        self.node.push(Node { input, output, op_type, attribute, ..Node::default() });
    }

    pub(super) fn apply(&mut self, operator: &str, inputs: &[&str], with: &[Attribute]) -> String {
        let name = format!("{operator}{}", self.node.len());
        self.named(&name, operator, inputs, with);
        name
    }

    pub(super) fn cast(&mut self, x: &str, to: i32) -> String {
        self.apply("Cast", &[x], &[int("to", to.into())])
    }

    /// `operator` on 32-bit integers and these scalars.
    pub(super) fn with_scalars(&mut self, operator: &str, x: &str, scalars: &[i32]) -> String {
        let scalars: Vec<String> =
            scalars.iter().map(|&scalar| self.constant(INT32, &[], [scalar])).collect();
        let inputs = Vec::from_iter([x].into_iter().chain(scalars.iter().map(String::as_str)));
        self.apply(operator, &inputs, &[])
    }

    pub(super) fn constant(
        &mut self,
        data_type: i32,
        shape: &[usize],
        values: impl IntoIterator<Item = i32>,
    ) -> String {
        let width = match data_type {
            UINT8 => 1,
            INT64 => 8,
            _ => 4,
        };
        let raw_data = values
            .into_iter()
            .flat_map(|value| i64::from(value).to_le_bytes().into_iter().take(width))
            .collect();
        self.raw_constant(data_type, shape, raw_data)
    }

    /// `operator` on doubles and this scalar.
    pub(super) fn with_double(&mut self, operator: &str, x: &str, scalar: f64) -> String {
        let scalar = self.raw_constant(DOUBLE, &[], scalar.to_le_bytes().into());
        self.apply(operator, &[x, &scalar], &[])
    }

    fn raw_constant(&mut self, data_type: i32, shape: &[usize], raw_data: Vec<u8>) -> String {
        let name = format!("constant{}", self.initializer.len());
        let dims = shape.iter().map(|&size| size as i64).collect();
        let stored = Constant { dims, data_type, raw_data: raw_data.into(), ..Constant::default() };
        self.initializer.push(Constant { name: name.clone(), ..stored });
        name
    }
}
