<comps><group><id>base</id><name>Base</name><packagelist><packagereq type="mandatory">hello</packagereq>
<packagereq type="conditional" requires="a">b</packagereq></packagelist></group>
<environment><id>server</id><grouplist><groupid>base</groupid></grouplist></environment></comps>
