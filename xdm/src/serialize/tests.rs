//! Tests of the serializer.
