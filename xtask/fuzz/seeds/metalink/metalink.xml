<?xml version="1.0"?>
<metalink version="3.0" xmlns:mm0="urn:example"><files><file name="repomd.xml">
<verification><hash type="sha256">5891b5b522d5df086d0ff0b110fbd9d21bb4fc7163af34d08286a2e846f6be03</hash></verification>
<mm0:alternates><mm0:alternate><verification><hash type="md5">5891b5b522d5df086d0ff0b110fbd9d2</hash></verification></mm0:alternate></mm0:alternates>
<resources><url preference="9">https://example.net/os/repodata/repomd.xml</url>
<url preference="10" priority="1">https://example.com/a&amp;b/repodata/repomd.xml</url></resources>
</file></files></metalink>
