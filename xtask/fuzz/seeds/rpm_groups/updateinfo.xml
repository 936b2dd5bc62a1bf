<updates><update type="security"><id>A-1</id><pkglist><collection>
<package name="ab" epoch="0" version="1" release="1" arch="noarch"><filename>ab.rpm</filename></package>
<package name="abc" version="1" release="1" arch="src"/></collection></pkglist></update></updates>
