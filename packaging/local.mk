systemdunitdir = $(prefix)/lib/systemd/system
sysusersdir = $(prefix)/lib/sysusers.d
tmpfilesdir = $(prefix)/lib/tmpfiles.d

man1_MANS = packaging/ordis-bench.1 packaging/ordis-cli.1 packaging/ordis-server.1
dist_doc_DATA = README.md CONTRIBUTING.md NEWS packaging/ordis.conf
examplesdir = $(docdir)/examples
dist_examples_DATA = examples/mirror.py examples/package.json examples/ranks.c examples/ranks.mjs \
	examples/ranks.py
systemdunit_DATA = packaging/ordis.service
dist_sysusers_DATA = packaging/sysusers/ordis.conf
tmpfiles_DATA = packaging/tmpfiles/ordis.conf

CLEANFILES = $(man1_MANS) $(systemdunit_DATA) $(tmpfiles_DATA)
EXTRA_DIST += \
	debian/changelog \
	debian/control \
	debian/prerm \
	debian/rules \
	debian/source/format \
	packaging/build-deb \
	packaging/manual.awk \
	packaging/ordis-bench.1.in \
	packaging/ordis-cli.1.in \
	packaging/ordis-server.1.in \
	packaging/ordis.service.in \
	packaging/tmpfiles/ordis.conf.in

fill_in = $(MKDIR_P) $(@D) && sed -e 's|@bindir[@]|$(bindir)|g' -e 's|@docdir[@]|$(docdir)|g' \
	-e 's|@sysconfdir[@]|$(sysconfdir)|g' -e 's|@version[@]|$(VERSION)|g' $(srcdir)/$@.in > $@.new

$(systemdunit_DATA) $(tmpfiles_DATA): Makefile
	$(AM_V_GEN)$(fill_in) && mv $@.new $@

$(man1_MANS): packaging/manual.awk Makefile
	$(AM_V_GEN)$(fill_in) && $(AWK) -f $(srcdir)/packaging/manual.awk $@.new > $@.roff && \
		rm $@.new && mv $@.roff $@

packaging/ordis-bench.1: packaging/ordis-bench.1.in ordis-bench$(EXEEXT)
packaging/ordis-cli.1: packaging/ordis-cli.1.in ordis-cli$(EXEEXT)
packaging/ordis-server.1: packaging/ordis-server.1.in ordis-server$(EXEEXT)
packaging/ordis.service: packaging/ordis.service.in
packaging/tmpfiles/ordis.conf: packaging/tmpfiles/ordis.conf.in

# A config file that someone has edited is neither replaced nor removed.
config_sample = $(srcdir)/packaging/ordis.conf
config_folder = $(DESTDIR)$(sysconfdir)/ordis

install-data-local:
	$(MKDIR_P) '$(config_folder)' '$(DESTDIR)$(docdir)/docs'
	test -e '$(config_folder)/ordis.conf' || $(INSTALL_DATA) $(config_sample) '$(config_folder)'
	cd $(srcdir) && find docs -type f | while read -r page; do \
		$(INSTALL_DATA) -D "$$page" '$(DESTDIR)$(docdir)'/"$$page" || exit; done

uninstall-local:
	! cmp -s $(config_sample) '$(config_folder)/ordis.conf' || rm '$(config_folder)/ordis.conf'
	cd $(srcdir) && find docs -type f | while read -r page; do \
		rm -f '$(DESTDIR)$(docdir)'/"$$page"; done
