"""`--rekey`: an input whose series are spread over its partitions is merged, and shared out anew.

One worker holds the `merger`. It decodes the input, puts the records in one order (`merge`), and
writes their readings to a topic that is keyed by series (`blocks`), with its `bookmark` in the same
transaction. That topic is then forecast as any input is, by all the workers.
"""
