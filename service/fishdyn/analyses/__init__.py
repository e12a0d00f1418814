"""A module for each question: request in, result out."""
