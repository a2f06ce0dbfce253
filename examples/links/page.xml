<page>
  <p>Read the <a href="guide.html" class="style1">guide</a> or the <a href="faq.html">questions</a>.</p>
  <p><b>Or write to <a href="contact.html" class="style1">us</a>.</b></p>
</page>
