dnl Libraries that only the client programs use.
PKG_CHECK_MODULES([LIBEDIT], [libedit])
PKG_CHECK_MODULES([JANSSON], [jansson])
AC_CHECK_LIB([csv], [csv_parse], [AC_SUBST([CSV_LIBS], [-lcsv])],
    [AC_MSG_ERROR([libcsv is missing; on Debian, install libcsv-dev])])
