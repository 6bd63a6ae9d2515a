time stamp
SourceStatus[] sources
